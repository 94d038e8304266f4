"""Dynamic resource assignment: Hasselbach, Klein and Gaspard (2008)."""
