"""Colours, floor plans and templates that pictures and pages share."""
