"""Power minimisation in one cell: López-Pérez et al. (2014)."""
