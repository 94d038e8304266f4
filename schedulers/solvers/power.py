"""Min-max transmit powers: Hasselbach, Klein and Gaspard (PIMRC 2009), Section IV."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from ...models.analytic.cell_outage import MacroCell
from ...models.geometry.ground import Discs
from ...models.geometry.lattices import Lattice
from ...models.support.arrays import Floats
from ...models.support.errors import InputError, unknown
from ...models.units import from_db, to_db

POWER_METHODS = ("exact", "gaussian")

_RATIOS_BELOW_TOP_DB = np.linspace(-100.0, 0.0, 401)
_RESOLVED = 1e-9  # how near to 0 or 1 the exact outage can be told apart


def spectral_radius(ratio: Floats, coupling: Floats) -> float:
    """ρ(diag(Γ) G). Condition (14): the power ratios Γ can be reached if it is below 1."""
    return float(np.abs(np.linalg.eigvals(ratio[:, None] * coupling)).max())


def powers_for(ratio: Floats, coupling: Floats, noise_mw: float) -> Floats | None:
    """Equation (13), or None if no powers reach these ratios.

    The solution is positive exactly when (14) holds, so no eigenvalue is needed.
    """
    try:
        power_mw = np.linalg.solve(np.eye(len(ratio)) - ratio[:, None] * coupling, ratio * noise_mw)
    except np.linalg.LinAlgError:
        return None
    return power_mw if (power_mw > 0).all() else None


def balance(
    ratio_db: Floats, distress: Floats, coupling: Floats, noise_mw: float, max_mw: Floats
) -> tuple[Floats, float]:
    """Problem (15) with a power limit: the powers that minimise the worst distress, and that.

    `distress[cell, ratio]` falls as the power ratio rises, so each common level asks for one ratio
    in each cell, and bisection on the level is exact.
    """
    falling = np.minimum.accumulate(distress, axis=1)
    reached, missed = float(falling.max()), float(falling[:, -1].max())
    best_mw = max_mw
    for _ in range(24):
        level = (reached + missed) / 2
        wanted_db = np.array([np.interp(-level, -curve, ratio_db) for curve in falling])
        power_mw = powers_for(from_db(wanted_db), coupling, noise_mw)
        if power_mw is not None and (power_mw <= max_mw).all():
            reached, best_mw = level, power_mw
        else:
            missed = level
    return best_mw, reached


def coupling_matrix(cells: Sequence[MacroCell], lattice: Lattice, reuse: int = 3) -> Floats:
    """G of equation (12), for co-channel cells √(3·reuse)·R apart."""
    distance_m = np.sqrt(3 * reuse) * cells[0].radius_m
    area = Discs(lattice.sites_m(distance_m), cells[0].radius_m, lattice.periods_m(distance_m))
    offsets_m = -area.offsets_m(area.sites_m)
    rows = [cell.mean_gain(others_m) for cell, others_m in zip(cells, offsets_m, strict=True)]
    return np.asarray(np.array(rows) * (1 - np.eye(len(cells))))


@dataclass(frozen=True)
class PowerSolution:
    power_mw: Floats  # [cell]
    ratio_db: Floats  # [cell] Γ
    spectral_radius: float
    outage: Floats  # [cell] by the method's own model
    true_outage: Floats  # [cell] by the exact model
    equal_power_ratio_db: Floats  # [cell] with every cell at the limit
    equal_power_outage: Floats  # [cell] by the method's own model


def solve_power(
    users: Sequence[int],
    cells: MacroCell | Sequence[MacroCell] = MacroCell(),  # noqa: B008
    *,
    lattice: Lattice | None = None,
    max_power_dbm: float = 46.0,
    noise_dbm: float = -102.0,
    method: str = "exact",
) -> PowerSolution:
    """Balance the outage of one group of co-channel cells, by default the 13 on a torus."""
    if method not in POWER_METHODS:
        raise InputError(unknown("method", method, POWER_METHODS))
    lattice = lattice or Lattice.cluster(13, wrap=True)
    cells = [cells] * len(users) if isinstance(cells, MacroCell) else cells
    if not len(users) == len(cells) == len(lattice.cells) or min(users) < 0:
        raise InputError(f"users must be {len(lattice.cells)} counts, one a cell, none negative")
    loads = [(cell, int(count)) for cell, count in zip(cells, users, strict=True)]
    coupling, noise_mw = coupling_matrix(cells, lattice), from_db(noise_dbm)
    max_mw, top_db = np.full(len(users), from_db(max_power_dbm)), max_power_dbm - noise_dbm

    def ratios_db(power_mw: Floats) -> Floats:
        return to_db(power_mw / (coupling @ power_mw + noise_mw))

    def outages(power_mw: Floats, model: str) -> Floats:
        outage = MacroCell.exact_outage if model == "exact" else MacroCell.gaussian_outage
        pairs = zip(loads, ratios_db(power_mw), strict=True)
        return np.array([outage(*load, ratio_db) for load, ratio_db in pairs])

    def balanced(model: str) -> tuple[Floats, float]:
        distress = np.array([_distress(*load, top_db, model) for load in loads])
        return balance(top_db + _RATIOS_BELOW_TOP_DB, distress, coupling, noise_mw, max_mw)

    power_mw, level = balanced(method)
    if method == "exact" and level > logit(1 - 2 * _RESOLVED):
        power_mw, _ = balanced("gaussian")  # Outage is certain; this still ranks the allocations.
    if outages(max_mw, method).max() < outages(power_mw, method).max() - _RESOLVED:
        power_mw = max_mw  # An even load, where only interpolation made a difference.
    return PowerSolution(
        power_mw,
        ratios_db(power_mw),
        spectral_radius(from_db(ratios_db(power_mw)), coupling),
        outages(power_mw, method),
        outages(power_mw, "exact"),
        ratios_db(max_mw),
        outages(max_mw, method),
    )


@functools.lru_cache(maxsize=256)
def _distress(cell: MacroCell, users: int, top_db: float, model: str) -> Floats:
    """A rising function of the outage that is nearly straight in Γ, and so interpolates well."""
    ratios_db = top_db + _RATIOS_BELOW_TOP_DB
    if model == "gaussian":
        return np.arcsinh([cell.overload(users, ratio_db) for ratio_db in ratios_db])
    outage = np.ones(len(ratios_db))
    for step in reversed(range(len(ratios_db))):
        outage[step] = cell.exact_outage(users, ratios_db[step])
        if outage[step] > 1 - _RESOLVED:
            break
    return np.asarray(logit(np.clip(outage, _RESOLVED, 1 - _RESOLVED)))
