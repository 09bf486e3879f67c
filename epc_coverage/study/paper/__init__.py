"""The paper's experiments, rerun with its method and with our defaults."""
