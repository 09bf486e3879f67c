"""What all nodes share: base classes, topics and conversions."""
