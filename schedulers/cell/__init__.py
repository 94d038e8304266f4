"""Cell schedulers. Each shares one cell's subchannels and power among its users."""
