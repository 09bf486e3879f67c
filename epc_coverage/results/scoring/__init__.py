"""The figures of a run, from the robots' poses alone."""
