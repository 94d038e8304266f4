"""The femtocell study."""

from .study import conduct

__all__ = ["conduct"]
