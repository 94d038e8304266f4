"""Schedulers that share subchannels in time, at an even power over the cell's mask.

In slot mode, those with a `formula` decide by it in each slot instead.
"""

from ...models.support.arrays import Floats
from ..api.strategy import CellScheduler, parameter
from ..api.views import Allocation, Cell


class SharingScheduler(CellScheduler):
    margin_db: float = parameter(0.5, "Taken off the reported SINR to choose rates", ge=0, le=30)

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        """[user, subchannel], given what each whole subchannel would carry for each user."""
        raise NotImplementedError

    def schedule(self, cell: Cell) -> Allocation | None:
        if not len(cell.users):
            return None
        mcs, rate_kbps = cell.adapt(self.margin_db)
        return cell.allocate(self.shares(cell, rate_kbps) * cell.mask, mcs=mcs)
