"""Checks a network strategy's plan."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ....models.link.throughput import ROUNDING
from ....models.support.arrays import Bools, Floats
from ....schedulers.api.views import Plan
from ..radio.network import RadioNetwork
from ..tables.cells import LEAST_LIMIT_MW, Cells
from ..tables.users import User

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


def read_plan(plan: object, network: RadioNetwork, stacked: bool, has_weights: bool) -> Orders:
    """A plan that is `stacked` on other strategies' keeps the shape that they gave the powers."""
    if not isinstance(plan, Plan):
        raise BrokenRule("return a Plan, or None")
    limit_mw, budget_mw = _powers(plan, network.cells, network.deployment.band, stacked)
    fits = (limit_mw >= 0).all(axis=1) & (budget_mw >= 0)
    fits &= budget_mw <= network.deployment.max_power_mw * (1 + ROUNDING)
    if not fits.all():
        raise BrokenRule(f"cell {fits.argmin()}: power must lie between 0 and its max_power_mw")
    if any(cell not in range(len(budget_mw)) for cell in plan.allocations):
        raise BrokenRule("allocations must be by the index of a cell")
    bias_db = _shaped("bias_db", plan.bias_db, network.reference.bias_db)
    if not (fits := np.abs(bias_db) <= _MAX_BIAS_DB).all():
        raise BrokenRule(f"cell {fits.argmin()}: bias_db must lie within ±{_MAX_BIAS_DB}")
    asleep = _shaped("asleep", plan.asleep, network.reference.asleep)
    if plan.weights and not has_weights:
        raise BrokenRule("weights need mode = 'slots'")
    return Orders(limit_mw, budget_mw, bias_db, asleep, *_for_users(plan, network))


def _for_users(
    plan: Plan, network: RadioNetwork
) -> tuple[list[tuple[User, int]], list[tuple[User, float]]]:
    named = plan.handovers or plan.weights
    users = {user.id: user for user in network.users} if named else {}
    for user, cell in plan.handovers.items():
        if user not in users or cell not in range(network.deployment.cells):
            raise BrokenRule(f"user {user} to cell {cell}: a handover needs both to exist")
    for user, weight in plan.weights.items():
        if user not in users or not (isinstance(weight, Real) and 0 <= float(weight) < np.inf):
            raise BrokenRule(
                f"user {user}: a weight is a connected user's, finite and not negative"
            )
    return (
        [(users[user], int(cell)) for user, cell in plan.handovers.items()],
        [(users[user], float(weight)) for user, weight in plan.weights.items()],
    )


def _powers(plan: Plan, cells: Cells, band: Bools, stacked: bool) -> tuple[Floats, Floats]:
    """Nothing is sent outside a cell's band. A mask that misses it gives the whole of it."""
    if plan.mask is None and plan.budget_mw is None:
        limit_mw = _shaped("power_limit_mw", plan.power_limit_mw, cells.limit_mw)
        limit_mw = np.where(band, limit_mw, 0.0)
        unchanged = plan.power_limit_mw is None
        return limit_mw, cells.state["budget_mw"].copy() if unchanged else limit_mw.sum(axis=1)
    if plan.power_limit_mw is not None:
        raise BrokenRule("give power_limit_mw, or mask and budget_mw, but not both")
    mask = _shaped("mask", plan.mask, cells.mask)
    missed = mask.any(axis=1) & ~(mask & band).any(axis=1)
    mask = band & (mask | missed[:, None])
    budget_mw = _shaped("budget_mw", plan.budget_mw, cells.state["budget_mw"])
    weight = mask.astype(float)
    if stacked:  # A subchannel that is new to a cell has no part in a shape, so it starts afresh.
        shaped = (mask <= cells.mask).all(axis=1) & mask.any(axis=1)
        left_mw = (cells.limit_mw * mask)[shaped]
        weight[shaped] = left_mw / left_mw.max(axis=1, keepdims=True)
    top_mw = np.maximum(budget_mw / np.maximum(weight.sum(axis=1), 1), LEAST_LIMIT_MW)
    return np.where(mask, weight * top_mw[:, None], 0.0), budget_mw


def _shaped(name: str, ordered: Any, present: Any) -> Any:
    try:
        wanted = present if ordered is None else np.asarray(ordered, present.dtype)
        return np.broadcast_to(wanted, present.shape).copy()
    except (TypeError, ValueError):
        raise BrokenRule(f"{name} must be shaped {present.shape}") from None
