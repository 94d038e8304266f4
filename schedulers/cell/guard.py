"""`guard`: our own distributed scheduler, which knows no more than coRAA does.

auRAA minimises each cell's own power, whatever that costs its neighbours. When a set of links
cannot all reach their thresholds, their powers race upwards and all of them fail. `guard` keeps
RAP and SPAP, and changes what they are given:

- *Prices.* A cell tells each neighbour how much power the network must add for each mW that the
  neighbour sends on a subchannel. Cells then minimise the network's power, not their own.
- *A margin for each link*, wide where interference is low and narrower as it rises. Power then
  grows more slowly than interference, which damps a race.
- *Giving way.* A link whose priced power passes a ceiling is the one that fuels a race. It rests.
- *Time slots.* Users near the cell share a subchannel, which leaves room for those at the edge.
"""

from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import Floats
from ...models.units import from_db
from ..api.strategy import CellScheduler, Timer, parameter
from ..api.views import Allocation, Cell
from ..common.exchange import Exchange, Update
from ..common.time_sharing import TimeSharing


class Guard(CellScheduler):
    """Minimises the network's power through prices, with margins that adapt to interference."""

    period_s: float = parameter(
        0.1, "Longest wait between SPAP runs; RAP's is ten times", ge=1e-4, le=1e9
    )
    max_margin_db: float = parameter(6.0, "A link's margin without interference", ge=0, le=30)
    min_margin_db: float = parameter(0.7, "The least margin", ge=0, le=30)
    margin_slope: float = parameter(0.3, "Margin lost for each dB of interference", ge=0, le=1)
    ceiling_db: float = parameter(
        45.0, "Most priced power, over what noise alone costs the weakest user", ge=0, le=300
    )
    rest_s: float = parameter(1.0, "For how long a link that gave way stays silent", ge=0, le=1e9)
    min_saving: float = parameter(0.2, "Share of cost that a new assignment must save", ge=0, le=1)
    min_change_db: float = parameter(2.0, "Change in a price that earns a message", ge=0, le=100)
    min_price: float = parameter(0.1, "Prices under this count as nothing", gt=0, le=1e30)
    refresh_s: float = parameter(5.0, "Time between repeats of standing prices", gt=0, le=1e9)
    slots: int = parameter(2, "Time slots in a subchannel", ge=1, le=16)

    @property
    def share_step(self) -> float:
        return 1 / self.slots

    def start(self, cell: Cell) -> None:
        self._slots = TimeSharing(cell, self.slots)
        self._prices = Exchange(cell, 0.0, self.min_change_db, self.refresh_s)
        self._resting_until_s: dict[int, float] = {}

    def timers(self) -> Sequence[Timer]:
        return [
            Timer(self.schedule, 5 * self.period_s, 10 * self.period_s),
            Timer(
                lambda cell: self._decide(cell, new_mcs=False), self.period_s / 50, self.period_s
            ),
        ]

    def schedule(self, cell: Cell) -> Allocation:
        self._prices.refresh(cell)
        return self._decide(cell, new_mcs=True)

    def receive(self, cell: Cell, sender: int, message: Update) -> None:
        self._prices.receive(cell, sender, message)

    def _decide(self, cell: Cell, new_mcs: bool) -> Allocation:
        self._slots.follow(cell)
        price = np.minimum(1 + self._prices.heard.sum(axis=0), from_db(self.ceiling_db))
        margin = self._margin(cell)
        unit_mw = cell.unit_power_mw * margin
        self._assign(cell, unit_mw * price, price, new_mcs)
        share, sinr = self._slots.share, cell.link.sinr[self._slots.option, None]
        self._announce(cell, share * sinr * margin / cell.gain * price)
        power_mw = np.minimum(sinr * unit_mw, cell.power_limit_mw)
        return cell.allocate(share, power_mw, self._slots.option[:, None] + 1)

    def _margin(self, cell: Cell) -> Floats:
        rise = 1 + cell.interference_mw / cell.noise_mw
        margin: Floats = from_db(self.max_margin_db) * rise**-self.margin_slope
        return np.maximum(margin, from_db(self.min_margin_db))

    def _assign(self, cell: Cell, unit_cost: Floats, price: Floats, new_mcs: bool) -> None:
        users, now_s = cell.users.tolist(), cell.now_s
        self._resting_until_s = {u: t for u, t in self._resting_until_s.items() if t > now_s}
        if self._resting_until_s:
            unit_cost[[user in self._resting_until_s for user in users]] = np.inf
        weakest_mw = cell.noise_mw / cell.mean_gain[:, cell.index].min(initial=1.0)
        cap = np.minimum(cell.power_limit_mw * price, weakest_mw * from_db(self.ceiling_db))
        before = set(self._slots.owner.tolist())
        self._slots.improve(unit_cost, cap, self.min_saving, new_mcs)
        for row in before - {-1, *self._slots.owner.tolist()}:
            self._resting_until_s[users[row]] = now_s + self.rest_s * (0.5 + cell.rng.random())

    def _announce(self, cell: Cell, cost_per_mw_heard: Floats) -> None:
        prices = cell.mean_gain.T @ cost_per_mw_heard * cell.bands
        prices[cell.index] = 0.0
        self._prices.told[:] = prices * (prices >= self.min_price)
        self._prices.send(cell)
