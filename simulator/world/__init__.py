"""What is fixed for a run: sites, channels, places and random streams."""
