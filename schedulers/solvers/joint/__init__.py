"""Joint cell, channel and power allocation: Fallgren, Fodor and Forsgren."""
