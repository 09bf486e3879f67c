"""What a robot does next: it covers, goes home, docks, charges or leaves a keep-out."""
