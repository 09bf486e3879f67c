"""What an onlooker can tell about a running fleet."""
