"""How a robot gets along its plan among other robots and obstacles."""
