"""A scheduler to start from. Compare it with a published one:

rrmsim compare enterprise --scheduler im --scheduler THIS_FILE.py --set duration_s=60
"""

import numpy as np

from rrmsim.schedulers import Allocation, Cell, CellScheduler, Timer, parameter


class Greedy(CellScheduler):
    """Gives each user its cheapest free subchannel, at just enough power."""

    # Set it with --scheduler 'FILE.py(margin_db=3)', or --sweep strategy.FILE.margin_db=1,3
    margin_db: float = parameter(2.0, "SINR aimed for above the threshold", ge=0, le=30)

    def timers(self) -> list[Timer]:
        """Waits of random length, or two cells could hop to the same subchannel for ever."""
        return [Timer(self.schedule, self.period_s / 2, up_to_s=1.5 * self.period_s)]

    def schedule(self, cell: Cell) -> Allocation:
        """Runs in each cell on its timer, and whenever its users change."""
        # The most robust MCS that carries a user's demand on one subchannel. MCSs count from 1.
        rates_kbps = cell.link.goodput_kbps
        mcs = np.searchsorted(rates_kbps[:-1], cell.demand_kbps)[:, None] + 1

        # Arrays are [user, subchannel]. unit_power_mw gives an SINR of one, by the last reports.
        # A view's arrays change as the run goes on, so copy any that you keep on self.
        power_mw = cell.unit_power_mw * cell.link.sinr[mcs - 1] * 10 ** (self.margin_db / 10)
        cost = np.where(power_mw <= cell.power_limit_mw, power_mw, np.inf)

        share = np.zeros(cost.shape)
        for user in np.argsort(-cost.min(axis=1)):  # The neediest choose first.
            subchannel = cost[user].argmin()
            if cost[user, subchannel] < np.inf:
                share[user, subchannel] = 1.0
                cost[:, subchannel] = np.inf
        return cell.allocate(share, power_mw, mcs)
