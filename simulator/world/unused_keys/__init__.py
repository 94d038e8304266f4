"""Keys that the user set, but that have no effect in their scenario."""
