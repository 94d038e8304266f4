"""`central`: a reference with full knowledge and no delay, to show how much room is left.

It is a strong heuristic, not a bound: it searches with `guard`'s prices on the true gains, and
sets all powers at once to their exact fixed point.
"""

from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Bools, Floats
from ...models.units import from_db
from ..api.plan import Plan
from ..api.strategy import NetworkStrategy, parameter
from ..api.views import Allocation, Cell, Network
from ..common.slot_assignment import TimeSharing


class _Balance(NamedTuple):
    unit_mw: list[Floats]  # for each cell, [user, subchannel]
    price: Floats  # [cell, subchannel] the network's mW for each mW sent
    holds: Bools  # [subchannel] all its links reach their targets within the power limits


class Central(NetworkStrategy):
    """Schedules all cells from the true gains, as a reference for distributed schemes."""

    schedules_cells = True
    period_s: float = parameter(0.1, "Time between updates of the powers", ge=1e-6, le=1e9)
    margin_db: float = parameter(0.01, "SINR aimed for above the threshold", ge=0, le=30)
    tries: int = parameter(
        20, "RAP runs spent on fitting everyone in, at each change", ge=1, le=10**6
    )
    slots: int = parameter(2, "Time slots in a subchannel", ge=1, le=16)

    def start(self, network: Network) -> None:
        self._slots = [TimeSharing(cell, self.slots) for cell in network.cells]
        self._gain: list[Floats] = []

    def plan(self, network: Network) -> Plan | None:
        cells, gain = list(network.cells), [network.sound(c.index) for c in network.cells]
        changed = [slots.follow(cell) for slots, cell in zip(self._slots, cells, strict=True)]
        if self._gain and not any(changed) and all(map(np.array_equal, gain, self._gain)):
            return None
        self._gain = gain
        balance = self._search(cells, network.rng)
        return Plan(allocations={cell.index: self._grants(cell, balance) for cell in cells})

    def _search(self, cells: list[Cell], rng: np.random.Generator) -> _Balance:
        """Let the worst-off cells choose again until all fit, then shed the costliest links."""
        before = [(slots.option, slots.owner) for slots in self._slots]
        balance = self._balance(cells)
        least_left_out = self._left_out().sum() if balance.holds.all() else np.inf
        for _ in range(self.tries):
            left_out = self._left_out()
            if balance.holds.all() and not left_out.any():
                return balance
            pressed = np.array([self._costs(cell, balance).sum() for cell in cells]) ** 0.5
            odds = left_out * 1.0 if left_out.any() and balance.holds.all() else pressed + 1e-300
            cell = cells[rng.choice(len(cells), p=odds / odds.sum())]
            price = balance.price[cell.index]
            cost = balance.unit_mw[cell.index] * price
            self._slots[cell.index].improve(cost, cell.power_limit_mw * price, 0.0, new_mcs=True)
            balance = self._balance(cells)
        while not balance.holds.all():
            costs = [self._costs(cell, balance) for cell in cells]
            worst = int(np.argmax([cost.max(initial=0) for cost in costs]))
            self._slots[worst].release(int(costs[worst].argmax()))
            balance = self._balance(cells)
        if self._left_out().sum() <= least_left_out:
            return balance
        for slots, kept in zip(self._slots, before, strict=True):
            slots.option, slots.owner = kept
        return self._balance(cells)

    def _left_out(self) -> Floats:
        return np.array([(~slots.share.any(axis=1)).sum() for slots in self._slots])

    def _costs(self, cell: Cell, balance: _Balance) -> Floats:
        """[user] priced power on the subchannels that do not hold."""
        cost = self._power_mw(cell, balance.unit_mw) * balance.price[cell.index] * ~balance.holds
        return np.asarray((self._slots[cell.index].share * cost).sum(axis=1))

    def _power_mw(self, cell: Cell, unit_mw: list[Floats]) -> Floats:
        return np.asarray(
            cell.link.sinr[self._slots[cell.index].option, None] * unit_mw[cell.index]
        )

    def _grants(self, cell: Cell, balance: _Balance) -> Allocation:
        slots = self._slots[cell.index]
        return cell.allocate(
            slots.share, self._power_mw(cell, balance.unit_mw), slots.option[:, None] + 1
        )

    def _balance(self, cells: list[Cell]) -> _Balance:
        """Each subchannel's powers solve p = A p + b, and its prices solve λ = Aᵀ λ + 1."""
        count, noise_mw, margin = len(cells), cells[0].noise_mw, from_db(self.margin_db)
        a, b = np.empty((len(cells[0].mask), count, count)), np.empty((len(cells[0].mask), count))
        for c, (slots, gain) in enumerate(zip(self._slots, self._gain, strict=True)):
            per_mw_heard = (
                slots.share * margin * cells[c].link.sinr[slots.option, None] / gain[:, c]
            )
            a[:, c] = np.einsum("uk,usk->ks", per_mw_heard, gain)
            b[:, c] = noise_mw * per_mw_heard.sum(0)
            a[:, c, c] = 0.0
        # Where no powers exist, scaling A to just under that edge still shows who is to blame.
        radius = np.abs(np.linalg.eigvals(a)).max(axis=1)
        holds = radius < 0.999
        inverse = np.linalg.inv(
            np.eye(count) - a / np.where(holds, 1, 1.02 * radius)[:, None, None]
        )
        sent_mw = np.maximum(np.einsum("kcs,ks->ck", inverse, b), 0.0)
        unit_mw: list[Floats] = []
        for c, gain in enumerate(self._gain):
            heard_mw = np.delete(gain * sent_mw, c, axis=1).sum(axis=1) + noise_mw
            unit_mw.append(margin * heard_mw / gain[:, c])
            over = self._power_mw(cells[c], unit_mw) > cells[c].power_limit_mw
            holds &= ~(over & (self._slots[c].share > 0)).any(axis=0)
        return _Balance(unit_mw, inverse.sum(axis=1).T, holds)
