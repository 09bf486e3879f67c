"""The result folder: figures, files, plots and the HTML page."""
