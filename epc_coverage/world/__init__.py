"""Maps, scenarios, cell classes and distances along the floor."""
