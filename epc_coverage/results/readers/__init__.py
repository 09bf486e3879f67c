"""Reads the poses that other programs recorded, with a file for each format."""
