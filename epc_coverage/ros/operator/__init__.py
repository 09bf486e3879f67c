"""The operator's side: commands to a running fleet, and looking at it."""
