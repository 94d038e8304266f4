"""RAP and SPAP on subchannels cut into equal time slots, for `guard` and `central`."""

import numpy as np

from ...models.link.throughput import subchannels_needed
from ...models.support.arrays import Floats, Ints, check_shape
from ...models.support.jit import kernel
from ..api.views import Cell, check_cell
from ..solvers.rap import tree
from ..solvers.rap.spap import FREE
from .min_power import better, power_at, spap

_WORK_LIMIT = 300.0


class TimeSharing:
    """One cell's assignment: each user's option (its MCS less one), and each slot's owner."""

    def __init__(self, cell: Cell, per_subchannel: int) -> None:
        self._parts, self._sinr = per_subchannel, cell.link.sinr
        self.users: list[int] = []
        self.option: Ints = np.zeros(0, np.int64)
        self.owner: Ints = np.full(len(cell.mask) * per_subchannel, FREE)
        self.price = np.zeros(len(self.owner))

    def follow(self, cell: Cell) -> bool:
        """Carry the assignment over to the cell's present users. True if they have changed."""
        check_cell(cell)
        check_shape("link.sinr", cell.link.sinr, self._sinr.shape)
        before, self.users = self.users, cell.users.tolist()
        if before != self.users or not before:
            self.need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps / self._parts)
            row_of = {user: row for row, user in enumerate(self.users)}
            rows = np.array([*(row_of.get(user, FREE) for user in before), FREE])
            option = self.need.argmin(axis=1)
            option[rows[rows != FREE]] = self.option[rows[:-1] != FREE]
            self.option, self.owner = option, rows[self.owner]
        return bool(before != self.users)

    def improve(self, unit_cost: Floats, cap: Floats, min_saving: float, new_mcs: bool) -> None:
        """RAP if `new_mcs`, or else SPAP. `unit_cost[user, subchannel]` buys an SINR of one."""
        check_shape("unit_cost", unit_cost, (len(self.option), len(self.owner) // self._parts))
        check_shape("cap", cap, unit_cost.shape[1:])
        self.option, self.owner = improved(
            unit_cost, cap, self._sinr, self.need,
            self.option, self.owner, self.price, min_saving, new_mcs,
        )  # fmt: skip

    def release(self, row: int) -> None:
        self.owner = np.where(self.owner == row, FREE, self.owner)

    @property
    def share(self) -> Floats:
        """[user, subchannel]"""
        return shares(self.owner, len(self.option), self._parts)


@kernel
def improved(
    unit_cost: Floats, cap: Floats, sinr: Floats, need: Ints,
    option: Ints, owner: Ints, price: Floats, min_saving: float, new_mcs: bool,
) -> tuple[Ints, Ints]:  # fmt: skip
    slot_cost, slot_cap = np.empty((len(option), len(owner))), np.empty(len(owner))
    for slot in range(len(owner)):
        k = slot * len(cap) // len(owner)
        slot_cap[slot] = cap[k]
        for user in range(len(option)):
            slot_cost[user, slot] = unit_cost[user, k]
    old = option, owner, power_at(slot_cost, sinr, slot_cap, option)
    if new_mcs:
        table = tree.power_table(slot_cost, sinr, slot_cap)
        option, owner, _ = tree.solve(table, need, _WORK_LIMIT)
        new = option, owner, power_at(slot_cost, sinr, slot_cap, option)
    else:
        new = spap(old, need, min_saving, price)
    return (new if better(new, old, min_saving) else old)[:2]


@kernel
def shares(owner: Ints, users: int, parts: int) -> Floats:
    share = np.zeros((users, len(owner) // parts))
    for slot, user in enumerate(owner):
        if user != FREE:
            share[user, slot // parts] += 1 / parts
    return share
