"""The worker that reads, tries out and saves what the page draws."""
