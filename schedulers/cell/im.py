"""Interference minimisation: López-Pérez et al. (2014), Section X-A c."""

from ...models.support.arrays import Floats, Ints
from ..api.views import Cell
from ..common.uniform_power import UniformPower


class InterferenceMinimisation(UniformPower):
    """Minimises the sum of the interference that the users report on their subchannels."""

    def cost(self, cell: Cell, count: Ints) -> Floats:
        return cell.interference_mw
