"""What several built-in strategies share."""
