"""RAP: the MCSs, subchannels and powers that meet one cell's demands with the least power."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....models.link.throughput import WIMAX_MCS, subchannels_needed
from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError, unknown
from ....models.units import from_db
from ..checks import positive_array
from . import tree
from .spap import FREE

RAP_METHODS = ("best", "search", "ilp")

# Many near-identical users on a wide band defeat the tree. HiGHS, with its cuts, then takes over.
_TREE_WORK_LIMIT = 3e5

_SYMBOL_RATE_KBAUD = 24 * 39 / 5  # Θ: subcarriers × symbols in a 5 ms frame
_SINR_DB, _BITS = np.transpose(WIMAX_MCS)
_TABLE_I = from_db(np.array(_SINR_DB)), _SYMBOL_RATE_KBAUD * _BITS


@dataclass(frozen=True)
class RapSolution:
    mcs: Ints  # [user] from 1; 0 for a user that was shed
    owner: Ints  # [subchannel] the user, or -1
    power_mw: Floats  # [subchannel]

    @property
    def total_power_mw(self) -> float:
        return float(self.power_mw.sum())


def solve_rap(
    unit_power_mw: ArrayLike,
    demand_kbps: ArrayLike,
    cap_mw: ArrayLike | None = None,
    *,
    method: str = "best",
    mcs_table: tuple[ArrayLike, ArrayLike] | None = None,
) -> RapSolution:
    """Solve problem (6) of López-Pérez et al. (2014) exactly, with the caps of (10).

    `unit_power_mw[user, subchannel]` is (w + σ²) / Γ, the power for an SINR of one. `mcs_table` is
    (thresholds in dB, kbit/s on one subchannel), by default the paper's. If not all users fit,
    they enter cheapest first, and each stays if it fits with those before.
    """
    if method not in RAP_METHODS:
        raise InputError(unknown("method", method, RAP_METHODS))
    demand = positive_array("demand_kbps", demand_kbps, users=None)
    unit = positive_array("unit_power_mw", unit_power_mw, users=len(demand), subchannels=None)
    cap = np.full(unit.shape[1], np.inf)
    if cap_mw is not None:
        cap = positive_array("cap_mw", cap_mw, or_zero=True, subchannels=len(cap) or None)
    sinr, rate = _TABLE_I if mcs_table is None else _mcs_table(*mcs_table)

    power = tree.power_table(unit, sinr, cap)
    need = subchannels_needed(demand, rate)
    finished = False
    if method == "best":
        option, owner, finished = tree.solve(power, need, _TREE_WORK_LIMIT)
    if not finished:
        reference = _reference(method, power, need, rate / demand[:, None])
        option, owner = _shed_until_it_fits(power, need, reference)
    mcs, power_mw = tree.allocation(power, option, owner)
    return RapSolution(mcs, owner, power_mw)


def _mcs_table(sinr_db: ArrayLike, rate_kbps: ArrayLike) -> tuple[Floats, Floats]:
    rate = positive_array("rate_kbps", rate_kbps, MCSs=None)
    sinr = positive_array("sinr_db", from_db(np.asarray(sinr_db, float)), MCSs=len(rate))
    if not len(rate) or (np.diff(rate) <= 0).any() or (np.diff(sinr) <= 0).any():
        raise InputError("sinr_db and rate_kbps must both rise from one MCS to the next")
    return sinr, rate


_Method = Callable[[list[int]], tuple[Ints, Ints] | None]


def _reference(method: str, power: Floats, need: Ints, demand_share: Floats) -> _Method:
    from . import reference  # SciPy's optimisers load slowly, and are seldom needed.

    if method == "search":
        return lambda users: reference.pruned_search(power[users], need[users])
    if method == "ilp":
        return lambda users: reference.integer_programme(power[users], demand_share[users])
    useful = tree.useful_options(power, need)[0]
    return lambda users: reference.tight_programme(power[users], useful[users])


def _shed_until_it_fits(power: Floats, need: Ints, method: _Method) -> tuple[Ints, Ints]:
    alone_mw = tree.useful_options(power, need)[1]
    users = [int(u) for u in np.argsort(alone_mw, kind="stable") if alone_mw[u] < np.inf]
    if not users or not (found := method(users)):
        candidates, users, found = users, [], None
        for user in candidates:
            if fit := method([*users, user]):
                users, found = [*users, user], fit
    option, owner = np.zeros(len(need), np.int64), np.full(power.shape[2], FREE)
    if found:
        option[users], owner = found[0], np.array([*users, FREE])[found[1]]
    return option, owner
