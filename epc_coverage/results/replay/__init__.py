"""What the report replays, kept in bounded memory while a run is scored."""
