"""Writes a run into a result folder while it goes on."""
