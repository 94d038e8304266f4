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
from typing import Any, NamedTuple

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints, check_shape
from ...models.support.jit import bind, kernel
from ...models.units import from_db
from ..api.strategy import CellScheduler, Timer, parameter
from ..api.views import GRANT, Allocation, Cell, unit_power_mw
from ..common.exchange import Exchange, Update, checked_nearby
from ..common.slot_assignment import TimeSharing, improved, shares
from ..solvers.rap.spap import FREE


class _Rules(NamedTuple):
    """The parameters that the kernels go by. None is in dB."""

    max_margin: float
    min_margin: float
    margin_slope: float
    ceiling: float
    min_saving: float
    min_price: float


class _State(NamedTuple):
    """A cell's view, and what it keeps from run to run."""

    gain: Floats  # [user, subchannel]
    interference_mw: Floats  # [user, subchannel]
    noise_mw: float
    limit_mw: Floats  # [subchannel]
    sinr: Floats  # [mcs]
    nearby_gain: Floats  # [user, nearby cell]
    itself: int  # among those
    bands: Bools  # [nearby cell, subchannel]
    told: Floats  # [nearby cell, subchannel] prices
    heard: Floats  # [subchannel] the sum of the others'
    need: Ints  # The next four are those of its `TimeSharing`.
    option: Ints
    owner: Ints
    slot_price: Floats
    rests_until_s: Floats  # [user] NaN for one that has just given way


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
        self._prices = Exchange(cell, 0.0, sum, self.min_change_db, self.refresh_s)
        self._rests_until_s = np.zeros(0)
        self._prepare(cell)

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

    def __getstate__(self) -> dict[str, Any]:
        """A copy must not take the engine along."""
        return vars(self) | {"_cell": None}

    def _decide(self, cell: Cell, new_mcs: bool) -> Allocation:
        if cell is not self._cell or cell.nearby_gain is not self._gain:
            self._prepare(cell)
        grants, now_s = np.empty(cell.allocation.shape, GRANT), cell.now_s
        if self._allocate(self._rules(), new_mcs, now_s, grants):
            for row in np.flatnonzero(np.isnan(self._rests_until_s)):
                self._rests_until_s[row] = now_s + self.rest_s * (0.5 + cell.rng.random())
        self._prices.send(cell)
        return grants

    def _rules(self) -> _Rules:
        return _Rules(
            from_db(self.max_margin_db), from_db(self.min_margin_db), float(self.margin_slope),
            from_db(self.ceiling_db), float(self.min_saving), float(self.min_price),
        )  # fmt: skip

    def _prepare(self, cell: Cell) -> None:
        """A view's arrays are live, so the kernel's arguments last as long as the view does."""
        slots, prices = self._slots, self._prices
        before = dict(zip(slots.users, self._rests_until_s.tolist(), strict=True))
        slots.follow(cell)
        check_shape("mask", cell.mask, prices.heard.shape)
        self._cell, (nearby, self._gain, bands) = cell, checked_nearby(cell)
        prices.follow(nearby)
        self._rests_until_s = np.array([before.get(user, 0.0) for user in slots.users])
        state = _State(
            cell.gain, cell.interference_mw, float(cell.noise_mw), cell.power_limit_mw,
            cell.link.sinr, self._gain, nearby.tolist().index(cell.index), bands,
            prices.told, prices.heard, slots.need, slots.option, slots.owner, slots.price,
            self._rests_until_s,
        )  # fmt: skip
        example = self._rules(), True, 0.0, np.empty((0, len(cell.mask)), GRANT)
        self._allocate = bind(_allocate, [state], *example)


@kernel
def _allocate(own: _State, rules: _Rules, new_mcs: bool, now_s: float, out: Allocation) -> bool:
    """RAP if `new_mcs`, or else SPAP, and then the new prices. True if any link gave way."""
    price, margin = np.minimum(1 + own.heard, rules.ceiling), _margins(own, rules)
    unit_mw = unit_power_mw(own.gain, own.interference_mw, own.noise_mw)
    unit_cost = np.empty(out.shape)
    for user in range(len(out)):
        for k in range(out.shape[1]):
            unit_mw[user, k] *= margin[user, k]
            resting = own.rests_until_s[user] > now_s
            unit_cost[user, k] = np.inf if resting else unit_mw[user, k] * price[k]
    gave_way = _assign(own, rules, unit_cost, price, new_mcs)
    share = shares(own.owner, len(out), len(own.owner) // len(price))
    for user in range(len(out)):
        for k in range(out.shape[1]):
            grant, sinr = out[user, k], own.sinr[own.option[user]]
            grant["share"], grant["mcs"] = share[user, k], own.option[user] + 1
            grant["power_mw"] = min(sinr * unit_mw[user, k], own.limit_mw[k])
    _set_prices(own, rules, out, margin, price)
    return gave_way


@kernel
def _margins(own: _State, rules: _Rules) -> Floats:
    margin: Floats = np.empty(own.gain.shape)
    for user in range(len(margin)):
        for k in range(margin.shape[1]):
            rise = 1 + own.interference_mw[user, k] / own.noise_mw
            margin[user, k] = max(rules.max_margin * rise**-rules.margin_slope, rules.min_margin)
    return margin


@kernel
def _assign(own: _State, rules: _Rules, unit_cost: Floats, price: Floats, new_mcs: bool) -> bool:
    weakest = 1.0
    for gain in own.nearby_gain[:, own.itself]:
        weakest = min(weakest, gain)
    cap = np.minimum(own.limit_mw * price, own.noise_mw / weakest * rules.ceiling)
    before = own.need, own.option, own.owner, own.slot_price
    option, owner = improved(unit_cost, cap, own.sinr, *before, rules.min_saving, new_mcs)
    gave_way = False
    for user in own.owner:
        if user != FREE and user not in owner:
            own.rests_until_s[user], gave_way = np.nan, True
    for user in range(len(option)):
        own.option[user] = option[user]
    for slot in range(len(owner)):
        own.owner[slot] = owner[slot]
    return gave_way


@kernel
def _set_prices(
    own: _State, rules: _Rules, grants: Allocation, margin: Floats, price: Floats
) -> None:
    """What the network must add for each mW that another cell sends."""
    own.told[:] = 0.0
    for user in range(len(grants)):
        for k in range(grants.shape[1]):
            grant = grants[user, k]
            if grant["share"] > 0:
                sinr = own.sinr[own.option[user]] * margin[user, k]
                per_mw_heard = grant["share"] * sinr / own.gain[user, k] * price[k]
                for other in range(len(own.told)):
                    own.told[other, k] += own.nearby_gain[user, other] * per_mw_heard
    for other in range(len(own.told)):
        for k in range(own.told.shape[1]):
            interferes = other != own.itself and own.bands[other, k]
            if not interferes or own.told[other, k] < rules.min_price:
                own.told[other, k] = 0.0
