"""Checks a network strategy's plan."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ....models.link.throughput import ROUNDING
from ....models.support.arrays import Bools, Floats
from ....models.support.errors import unknown
from ....schedulers.api.plan import Plan
from ....schedulers.api.views import Shares
from ..radio.air import Queues
from ..radio.network import RadioNetwork
from ..tables.cells import LEAST_LIMIT_MW, Cells
from ..tables.users import User
from .calls import BrokenRule

_MAX_BIAS_DB = 200
_SHARE_ROUNDING = 1e-6  # Learned shares come in single precision.
_DICTIONARIES = {
    "handovers": "the users' identities",
    "allocations": "the cells' indices",
    "weights": "the users' identities",
    "slice_shares": "the slices' names",
}


class Orders(NamedTuple):
    """A plan in full."""

    limit_mw: Floats  # [cell, subchannel]
    budget_mw: Floats  # [cell]
    bias_db: Floats  # [cell]
    asleep: Bools  # [cell]
    handovers: list[tuple[User, int]]
    weights: list[tuple[User, Floats]]  # [flow]
    min_shares: dict[str, Floats]  # [cell] by slice


def read_plan(plan: object, network: RadioNetwork, stacked: bool, queues: Queues | None) -> Orders:
    """A plan that is `stacked` on other strategies' keeps the shape that they gave the powers."""
    if not isinstance(plan, Plan):
        raise BrokenRule("return a Plan, or None")
    for name, keys in _DICTIONARIES.items():
        if not isinstance(getattr(plan, name), Mapping):
            raise BrokenRule(f"{name} must be a dictionary by {keys}")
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
    if not queues and (plan.weights or plan.slice_shares):
        raise BrokenRule(f"{'weights' if plan.weights else 'slice_shares'} need mode = 'slots'")
    min_shares = _min_shares(plan.slice_shares, queues.slices) if queues else {}
    return Orders(limit_mw, budget_mw, bias_db, asleep, *_for_users(plan, network), min_shares)


def _min_shares(ordered: Mapping[str, Any], slices: Mapping[str, Shares]) -> dict[str, Floats]:
    found = {}
    for name, given in ordered.items():
        if name not in slices:
            raise BrokenRule(f"slice_shares: {unknown('slice', str(name), slices)}")
        least, present, most = slices[name]
        found[name] = share = _shaped(f"the share of {name}", given, present)
        fits = (least - _SHARE_ROUNDING <= share) & (share <= most + _SHARE_ROUNDING)
        if not fits.all():
            cell = fits.argmin()
            raise BrokenRule(
                f"cell {cell}: the share of {name} is {share[cell]:g}, but must lie between its "
                f"dedicated_share and its max_share, {least[cell]:g} and {most[cell]:g}"
            )
    total = np.sum([found.get(name, own.min_share) for name, own in slices.items()], axis=0)
    if found and (total > 1 + _SHARE_ROUNDING).any():
        cell = total.argmax()
        raise BrokenRule(
            f"cell {cell}: the slices' shares add up to {total[cell]:g}, which is over 1"
        )
    return found


def _for_users(
    plan: Plan, network: RadioNetwork
) -> tuple[list[tuple[User, int]], list[tuple[User, Floats]]]:
    named = plan.handovers or plan.weights
    users = {user.id: user for user in network.users} if named else {}
    for user, cell in plan.handovers.items():
        if user not in users or cell not in range(network.deployment.cells):
            raise BrokenRule(f"user {user} to cell {cell}: a handover needs both to exist")
    return (
        [(users[user], int(cell)) for user, cell in plan.handovers.items()],
        [_weights(user, users.get(user), given) for user, given in plan.weights.items()],
    )


def _weights(identity: int, user: User | None, given: Any) -> tuple[User, Floats]:
    each = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if not (user and all(isinstance(own, Real) and 0 <= float(own) < np.inf for own in each)):
        raise BrokenRule(
            f"user {identity}: a weight is a connected user's, finite and not negative"
        )
    if len(each) not in (1, flows := len(user.bearers_of(uplink=False))):
        raise BrokenRule(
            f"user {identity}: give one weight, or one for each of its {flows} flow(s)"
            + " in the downlink" * (flows < len(user.bearers))
        )
    return user, np.array(each, float)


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
