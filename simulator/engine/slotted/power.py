"""The powers that slot schedulers send with."""

import numpy as np

from ....models.link.throughput import ROUNDING
from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel
from ..tables.cells import LEAST_LIMIT_MW, users_of
from .link.adaptation import quantise
from .tables.contexts import NONE
from .tables.state import Slotted

_NOTHING_MW = 1e20 * LEAST_LIMIT_MW  # A cell without a budget still shows its mask by its limits.


@lean_kernel
def follow_limits(s: Slotted, cells: Ints) -> None:
    """After a change of their masks or budgets."""
    grid = s.grid
    for cell in cells:
        for k in range(grid.owner.shape[1]):
            grid.power_mw[cell, k] = s.cells.limit_mw[cell, k]
        _fit(grid.power_mw[cell], s.curves.group_blocks, s.cells.state[cell]["budget_mw"])
        for k in range(grid.owner.shape[1]):
            if grid.limit_mw[cell, k] != grid.power_mw[cell, k]:
                grid.limit_mw[cell, k] = grid.power_mw[cell, k]
                _forget_planned_powers(s, cell)


@inline_kernel
def _forget_planned_powers(s: Slotted, cell: int) -> None:
    """Its users' grants only show the past, but must keep to the new limits."""
    for user in users_of(s.cells.state[cell]):
        for k in range(s.grid.owner.shape[1]):
            s.contexts.extra_mw[s.users.state[user]["context"], k] = 0.0


@lean_kernel
def follow_plan(s: Slotted) -> int:
    """A scheduler's powers are in the grid. Gives a cell in which they break a rule, or NONE."""
    for cell in range(len(s.cells.state)):
        power_mw, total_mw = s.grid.power_mw[cell], 0.0
        for k in range(len(power_mw)):
            power_mw[k] = power_mw[k] if s.cells.mask[cell, k] else 0.0
            total_mw += power_mw[k] if power_mw[k] >= 0 else np.inf
        if total_mw > s.cells.state[cell]["budget_mw"] * (1 + ROUNDING) + _NOTHING_MW:
            return cell
        _fit(power_mw, s.curves.group_blocks, s.cells.state[cell]["budget_mw"])
    quantise(s, False)
    return NONE


@inline_kernel
def _fit(power_mw: Floats, group_blocks: Ints, budget_mw: float) -> None:
    """Powers are for the mean width, so much of them on wide subchannels would pass the budget."""
    mw_blocks, blocks = 0.0, 0
    for k in range(len(power_mw)):
        mw_blocks, blocks = mw_blocks + power_mw[k] * group_blocks[k], blocks + group_blocks[k]
    true_mw = mw_blocks * len(power_mw) / blocks
    if true_mw > budget_mw * (1 + ROUNDING) + _NOTHING_MW:
        for k in range(len(power_mw)):
            power_mw[k] *= budget_mw / true_mw
