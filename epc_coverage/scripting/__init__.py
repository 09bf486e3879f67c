"""The Python API: what the commands do, for scripts and notebooks."""
