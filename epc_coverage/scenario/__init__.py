"""What users write: scenario files and maps, read into plain records."""
