"""Network strategies. Each plans masks, powers or handovers for all cells."""
