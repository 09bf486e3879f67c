"""The web server. It only passes things on, so that it always answers at once."""
