"""How runs reach their workers, and how a stored one is known to be the same."""
