"""Checks a network strategy's plan."""

from typing import Any

import numpy as np

from ...models.arrays import Floats
from ...models.link import ROUNDING
from ...schedulers.views import Plan
from .state import State, User


class BrokenRule(Exception):
    pass


def read_plan(
    plan: object, state: State, stacked: bool
) -> tuple[Floats, Floats, list[tuple[User, int]]]:
    """Each [cell, subchannel]'s power limit, each cell's budget, and the handovers.

    A plan that is `stacked` on other strategies' keeps the shape that they gave to the powers.
    """
    if not isinstance(plan, Plan):
        raise BrokenRule("return a Plan, or None")
    limit_mw, budget_mw = _powers(plan, state, stacked)
    fits = (limit_mw >= 0).all(axis=1) & (budget_mw >= 0)
    fits &= budget_mw <= state.deployment.max_power_mw * (1 + ROUNDING)
    if not fits.all():
        raise BrokenRule(f"cell {fits.argmin()}: power must lie between 0 and its max_power_mw")
    if any(cell not in range(len(budget_mw)) for cell in plan.allocations):
        raise BrokenRule("allocations must be by the index of a cell")
    users = {user.id: user for seated in state.seated for user in seated} if plan.handovers else {}
    for user, cell in plan.handovers.items():
        if user not in users or cell not in range(len(budget_mw)):
            raise BrokenRule(f"user {user} to cell {cell}: a handover needs both to exist")
    return limit_mw, budget_mw, [(users[user], int(cell)) for user, cell in plan.handovers.items()]


def _powers(plan: Plan, state: State, stacked: bool) -> tuple[Floats, Floats]:
    if plan.mask is None and plan.budget_mw is None:
        limit_mw = _shaped("power_limit_mw", plan.power_limit_mw, state.power_limit_mw)
        unchanged = plan.power_limit_mw is None
        return limit_mw, state.cells["budget_mw"].copy() if unchanged else limit_mw.sum(axis=1)
    if plan.power_limit_mw is not None:
        raise BrokenRule("give power_limit_mw, or mask and budget_mw, but not both")
    mask = _shaped("mask", plan.mask, state.mask)
    budget_mw = _shaped("budget_mw", plan.budget_mw, state.cells["budget_mw"])
    weight = mask.astype(float)
    if stacked:  # A subchannel that is new to a cell has no part in a shape, so it starts afresh.
        shaped = (mask <= state.mask).all(axis=1) & mask.any(axis=1)
        left_mw = (state.power_limit_mw * mask)[shaped]
        weight[shaped] = left_mw / left_mw.max(axis=1, keepdims=True)
    # A mask outlasts a budget of nothing, for a later plan that gives only a budget.
    top_mw = np.maximum(budget_mw / np.maximum(weight.sum(axis=1), 1), 1e-200)
    return np.where(mask, weight * top_mw[:, None], 0.0), budget_mw


def _shaped(name: str, ordered: Any, present: Any) -> Any:
    try:
        wanted = present if ordered is None else np.asarray(ordered, present.dtype)
        return np.broadcast_to(wanted, present.shape).copy()
    except (TypeError, ValueError):
        raise BrokenRule(f"{name} must be shaped {present.shape}") from None
