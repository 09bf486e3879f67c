"""Questions that take many simulated runs to answer."""
