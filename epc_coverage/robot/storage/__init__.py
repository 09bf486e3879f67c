"""What a robot keeps through a restart."""
