"""The seven nodes. Each converts messages, calls the core and publishes."""
