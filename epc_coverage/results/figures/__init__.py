"""The report's plots as figures for a paper, and its replay as a video."""
