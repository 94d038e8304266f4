"""The powers that slot schedulers send with."""

import numpy as np

from .....models.link.throughput import ROUNDING
from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import inline_kernel, lean_kernel
from ...tables.cells import LEAST_LIMIT_MW, Cells, users_of
from ..tables.contexts import NONE
from ..tables.state import Grid

_NOTHING_MW = 1e20 * LEAST_LIMIT_MW  # A cell without a budget still shows its mask by its limits.


@lean_kernel
def follow_limits(
    cells: Cells, users: Records, extra_mw: Floats, grid: Grid, group_blocks: Ints, cell: int
) -> None:
    """In case a cell's mask or budget has changed. `extra_mw` is the context table's."""
    power_mw, changed = grid.power_mw[cell], False
    for k in range(len(power_mw)):
        power_mw[k] = cells.limit_mw[cell, k]
    _fit(power_mw, group_blocks, cells.state[cell]["budget_mw"])
    for k in range(len(power_mw)):
        changed |= grid.limit_mw[cell, k] != power_mw[k]
        grid.limit_mw[cell, k] = power_mw[k]
    for user in users_of(cells.state[cell]):  # Grants only show the past, but keep to the plan.
        for k in range(len(power_mw) * changed):
            extra_mw[users[user]["context"], k] = 0.0


@lean_kernel
def fit_plan(cells: Cells, planned_mw: Floats, group_blocks: Ints) -> int:
    """Cut a scheduler's powers to the masks. Gives a cell in which they break a rule, or NONE."""
    for cell in range(len(cells.state)):
        power_mw, total_mw = planned_mw[cell], 0.0
        for k in range(len(power_mw)):
            power_mw[k] = power_mw[k] if cells.mask[cell, k] else 0.0
            total_mw += power_mw[k] if power_mw[k] >= 0 else np.inf
        if _is_over(total_mw, cells.state[cell]["budget_mw"]):
            return cell
        _fit(power_mw, group_blocks, cells.state[cell]["budget_mw"])
    return NONE


@inline_kernel
def _fit(power_mw: Floats, group_blocks: Ints, budget_mw: float) -> None:
    """Powers are for the mean width, so much of them on wide subchannels would pass the budget."""
    mw_blocks, blocks = 0.0, 0
    for k in range(len(power_mw)):
        mw_blocks, blocks = mw_blocks + power_mw[k] * group_blocks[k], blocks + group_blocks[k]
    true_mw = mw_blocks * len(power_mw) / blocks
    for k in range(len(power_mw) * _is_over(true_mw, budget_mw)):
        power_mw[k] *= budget_mw / true_mw


@inline_kernel
def _is_over(power_mw: float, budget_mw: float) -> bool:
    return power_mw > budget_mw * (1 + ROUNDING) + _NOTHING_MW
