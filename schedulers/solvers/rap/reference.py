"""RAP as López-Pérez et al. (2014) solve it: the pruned search, and formulation (6).

All take the tables that `tree` describes, and give each user's option and each subchannel's
owner, or None if the users do not all fit.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError
from ....models.support.jit import kernel
from .spap import FREE
from .tree import spap_at

MAX_MCS_VECTORS = 10**8
# On about one RAP in a thousand, HiGHS's presolve cuts the optimum off.
HIGHS_OPTIONS = {"mip_rel_gap": 1e-8, "presolve": False}


def pruned_search(power: Floats, need: Ints) -> tuple[Ints, Ints] | None:
    """Section VII: SPAP for every MCS vector that survives the paper's two rules."""
    # First rule: nothing above the lowest MCS that does with one subchannel.
    highest = np.minimum((need > 1).sum(axis=1), need.shape[1] - 1)
    if (vectors := _count_vectors(need, highest, power.shape[2])) > MAX_MCS_VECTORS:
        raise InputError(
            f"method 'search' would try {vectors:.2g} MCS vectors, over its limit of "
            f"{MAX_MCS_VECTORS:.0g}; method 'best' finds the same optimum"
        )
    option, owner, total_mw = _try_vectors(power, need, highest)
    return (option, owner) if total_mw < np.inf else None


def _count_vectors(need: Ints, highest: Ints, subchannels: int) -> float:
    ways = np.ones(1)  # by the number of subchannels used
    for counts, top in zip(need, highest, strict=True):
        options = np.bincount(np.minimum(counts[: top + 1], subchannels + 1))
        ways = np.convolve(ways, options)[: subchannels + 1]
    return float(ways.sum())


@kernel
def _try_vectors(power: Floats, need: Ints, highest: Ints) -> tuple[Ints, Ints, float]:
    """Count down from the highest vector, like an odometer."""
    users, _, subchannels = power.shape
    option = highest.copy()
    best = option.copy(), np.full(subchannels, FREE), np.inf
    while True:
        owner, total_mw = spap_at(power, need, option)
        if total_mw < best[2]:
            best = option.copy(), owner, total_mw
        for user in range(users):
            option[user] -= 1
            # Second rule: once the band is overfull, lowering an MCS cannot mend it.
            if option[user] >= 0 and _subchannels_used(need, option) <= subchannels:
                break
            option[user] = highest[user]
        else:
            return best


@kernel
def _subchannels_used(need: Ints, option: Ints) -> int:
    used = 0
    for user in range(len(option)):
        used += need[user, option[user]]
    return used


def integer_programme(power: Floats, demand_share: Floats) -> tuple[Ints, Ints] | None:
    """Formulation (6) with (10), on HiGHS.

    `demand_share[user, option]` is the part of the demand that one subchannel carries.
    """
    per_user, per_pair = _sums(power)
    carried = per_user @ sparse.diags(demand_share.ravel()) @ per_pair
    return _on_highs(power, [([carried, None], 1, np.inf)], whole_chi=True)  # (6e)


def tight_programme(power: Floats, need: Ints) -> tuple[Ints, Ints] | None:
    """Formulation (6) with an exact count of subchannels for each MCS in place of (6e).

    Its relaxation is far tighter, and χ comes out whole by itself once ρ is.
    """
    per_user, per_pair = _sums(power)
    counts = [per_pair, -sparse.diags(need.ravel().astype(float))]
    served = [None, per_user @ sparse.diags((need.ravel() > 0).astype(float))]
    found = _on_highs(power, [(counts, 0, 0), (served, 1, 1)], whole_chi=False)
    return found and (found[0], spap_at(power, need, found[0])[0])


def _sums(power: Floats) -> tuple[Any, Any]:
    """Matrices that sum ρ over each user's options, and χ over each option's subchannels."""
    users, options, subchannels = power.shape
    per_user = sparse.kron(sparse.eye(users), np.ones((1, options)))
    return per_user, sparse.kron(sparse.eye(users * options), np.ones((1, subchannels)))


def _on_highs(
    power: Floats, demand_rows: list[tuple[list[Any], float, float]], whole_chi: bool
) -> tuple[Ints, Ints] | None:
    """The variables are χ[user, option, k], then ρ. A row is (blocks, lower, upper)."""
    per_user, per_pair = _sums(power)
    pairs, subchannels = per_pair.shape[0], power.shape[2]
    blocks, lower, upper = zip(
        ([sparse.kron(np.ones((1, pairs)), sparse.eye(subchannels)), None], 0, 1),  # (6b)
        ([None, per_user], 0, 1),  # (6c)
        ([sparse.eye(power.size), -per_pair.T], -np.inf, 0),  # (6d)
        *demand_rows,
        strict=True,
    )
    heights = [next(block for block in row if block is not None).shape[0] for row in blocks]
    allowed = np.isfinite(power).ravel()
    # HiGHS stops at an absolute gap of 1e-6, so the optimum must be far above that.
    scale = 1e4 / power.min(axis=(1, 2)).sum()
    result = milp(
        np.append(np.where(allowed, power.ravel(), 0.0) * scale, np.zeros(pairs)),
        constraints=LinearConstraint(
            sparse.bmat(blocks), np.repeat(lower, heights), np.repeat(upper, heights)
        ),
        integrality=np.repeat([int(whole_chi), 1], [power.size, pairs]),
        bounds=Bounds(0, np.append(allowed, np.ones(pairs))),
        options=dict(HIGHS_OPTIONS),
    )
    if result.x is None:
        return None
    chi = result.x[: power.size].reshape(power.shape).sum(axis=1)
    owner = np.where(chi.max(axis=0) > 0.5, chi.argmax(axis=0), FREE)
    return result.x[power.size :].reshape(power.shape[:2]).argmax(axis=1), owner
