"""Many antennas: the evidence for them, and what they carry."""

from .study import conduct

__all__ = ["conduct"]
