"""Checks a network strategy's plan."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...models.arrays import Bools, Floats
from ...models.link import ROUNDING
from ...schedulers.views import Plan
from .state import State
from .user import User

_MAX_BIAS_DB = 200


class BrokenRule(Exception):
    pass


class Orders(NamedTuple):
    """A plan in full."""

    limit_mw: Floats  # [cell, subchannel]
    budget_mw: Floats  # [cell]
    bias_db: Floats  # [cell]
    asleep: Bools  # [cell]
    handovers: list[tuple[User, int]]
    weights: list[tuple[User, float]]


def read_plan(plan: object, state: State, stacked: bool) -> Orders:
    """A plan that is `stacked` on other strategies' keeps the shape that they gave the powers."""
    if not isinstance(plan, Plan):
        raise BrokenRule("return a Plan, or None")
    limit_mw, budget_mw = _powers(plan, state, stacked)
    fits = (limit_mw >= 0).all(axis=1) & (budget_mw >= 0)
    fits &= budget_mw <= state.deployment.max_power_mw * (1 + ROUNDING)
    if not fits.all():
        raise BrokenRule(f"cell {fits.argmin()}: power must lie between 0 and its max_power_mw")
    if any(cell not in range(len(budget_mw)) for cell in plan.allocations):
        raise BrokenRule("allocations must be by the index of a cell")
    bias_db = _shaped("bias_db", plan.bias_db, state.pilots.bias_db)
    if not (fits := np.abs(bias_db) <= _MAX_BIAS_DB).all():
        raise BrokenRule(f"cell {fits.argmin()}: bias_db must lie within ±{_MAX_BIAS_DB}")
    asleep = _shaped("asleep", plan.asleep, state.pilots.asleep)
    return Orders(limit_mw, budget_mw, bias_db, asleep, *_for_users(plan, state))


def _for_users(plan: Plan, state: State) -> tuple[list[tuple[User, int]], list[tuple[User, float]]]:
    named = plan.handovers or plan.weights
    users = {user.id: user for seated in state.seated for user in seated} if named else {}
    for user, cell in plan.handovers.items():
        if user not in users or cell not in range(len(state.cells)):
            raise BrokenRule(f"user {user} to cell {cell}: a handover needs both to exist")
    if plan.weights and state.deployment.scenario.mode != "slots":
        raise BrokenRule("weights need mode = 'slots'")
    for user, weight in plan.weights.items():
        if user not in users or not (isinstance(weight, Real) and 0 <= float(weight) < np.inf):
            raise BrokenRule(
                f"user {user}: a weight is a connected user's, finite and not negative"
            )
    return (
        [(users[user], int(cell)) for user, cell in plan.handovers.items()],
        [(users[user], float(weight)) for user, weight in plan.weights.items()],
    )


def _powers(plan: Plan, state: State, stacked: bool) -> tuple[Floats, Floats]:
    """Nothing is sent outside a cell's band. A mask that misses it gives the whole of it."""
    band = state.deployment.band
    if plan.mask is None and plan.budget_mw is None:
        limit_mw = _shaped("power_limit_mw", plan.power_limit_mw, state.power_limit_mw)
        limit_mw = np.where(band, limit_mw, 0.0)
        unchanged = plan.power_limit_mw is None
        return limit_mw, state.cells["budget_mw"].copy() if unchanged else limit_mw.sum(axis=1)
    if plan.power_limit_mw is not None:
        raise BrokenRule("give power_limit_mw, or mask and budget_mw, but not both")
    mask = _shaped("mask", plan.mask, state.mask)
    missed = mask.any(axis=1) & ~(mask & band).any(axis=1)
    mask = band & (mask | missed[:, None])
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
