"""Tables of texts: their columns, and what those mean."""
