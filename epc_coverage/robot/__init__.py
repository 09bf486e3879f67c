"""What one robot decides: plain objects that take messages and return messages."""
