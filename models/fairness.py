"""How evenly rates are shared."""

from .arrays import Floats


def jain(rates: Floats) -> float:
    """(Σx)² / (n Σx²): 1 when all are equal, and 1/n when one user has everything."""
    squares = float((rates**2).sum())
    return float(rates.sum() ** 2 / (len(rates) * squares)) if squares else 1.0
