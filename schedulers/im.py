"""Interference minimisation: López-Pérez et al. (2014), Section X-A c."""

from ..models.arrays import Floats, Ints
from .uniform_power import UniformPower
from .views import Cell


class InterferenceMinimisation(UniformPower):
    """Minimises the sum of the interference that the users report on their subchannels."""

    def cost(self, cell: Cell, count: Ints) -> Floats:
        return cell.interference_mw
