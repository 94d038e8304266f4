"""Fills the shared tables with the mean over recent slots, which reports and probes show."""

from ....models.support.arrays import Records
from ....models.support.jit import lean_kernel, unsigned
from ..radio.grants import broken_rule, store_grants
from ..tables.cells import Cells
from ..tables.users import Users
from .state import Slotted


@lean_kernel
def expect_grants(cells: Cells, users: Users, top_mcs: int, cell: int, grants: Records) -> int:
    """Keep a cell's grants for the slots to come. Until the next average, they count as sent."""
    rule, _, _ = broken_rule(cells, cell, grants, top_mcs)
    if not rule:
        store_grants(users, cells.state[cell]["first"], grants, cells.sent_mw[cell])
    return rule


@lean_kernel
def average_slots(s: Slotted, fill_grants: bool) -> None:
    """Those since the last report."""
    cells, users, flows, grid = s.cells, s.users, s.flows, s.grid
    slots, subchannels = s.counters[0]["unreported"], unsigned(grid.owner.shape[1])
    if not slots:
        return
    s.counters[0]["unreported"], per_slot = 0, 1 / slots
    for cell in range(len(cells.state)):
        for k in range(subchannels):
            cells.sent_mw[cell, k] = grid.unreported_mw[cell, k] / slots
            grid.unreported_mw[cell, k] = 0.0
    for flow in range(unsigned(s.counters[0]["flows"])):
        cell, user = unsigned(flows.state[flow]["cell"]), unsigned(flows.state[flow]["user"])
        users.throughput_kbps[user] = flows.average_kbps[flow]
        for k in range(subchannels if fill_grants else unsigned(0)):
            grant, used = users.grants[user, k], flows.turns[flow, k] > 0 and cells.mask[cell, k]
            grant["share"], flows.turns[flow, k] = flows.turns[flow, k] * per_slot * used, 0.0
            grant["power_mw"] = grid.power_mw[cell, k] * used
            grant["mcs"] = max(flows.cqi[flow, k], 1) * used
