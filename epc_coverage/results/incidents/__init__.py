"""Whatever stops a robot or touches it: how that is recognised, worded and stored."""
