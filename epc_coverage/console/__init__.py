"""The console in the browser: its web server, and the processes that work for it."""
