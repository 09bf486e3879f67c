"""The console's worker on a running fleet."""
