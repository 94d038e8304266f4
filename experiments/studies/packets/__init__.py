"""The packet study."""

from .study import conduct

__all__ = ["conduct"]
