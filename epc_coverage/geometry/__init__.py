"""Poses, grids and distances, which know nothing of scenarios or robots."""
