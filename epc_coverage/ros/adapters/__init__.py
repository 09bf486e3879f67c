"""Connects a robot to other programs: its base, AMCL, Nav2 and Kobuki's docking."""
