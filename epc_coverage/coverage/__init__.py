"""The decaying coverage field, its error and the physical limit."""
