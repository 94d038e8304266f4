"""`channel.gain_map`: ray-traced or measured gains at points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....models.geometry.ground import spacing_m
from ....models.support.arrays import Floats
from ....models.support.errors import InputError
from ....models.support.printing import listed
from ....models.units import to_db
from ...scenario.keys.files import GainMapFile
from ...scenario.limits import MAX_CELLS
from ..formats.opening import open_content
from ..tables.findings import Account
from ..tables.frame import Points
from ..tables.joins import Roster, by_part_of_name, counting_order
from .gain_arrays import from_arrays
from .gain_table import Readings, from_table

_LEAST_SPACING_M = 0.11


@dataclass(frozen=True)
class GainMap:
    points: Points
    gain_db: Floats  # [point, cell] -inf where a cell is not heard
    names: list[str]
    account: Account

    def columns_for(self, cells: Roster) -> list[int]:
        """Each cell's column: by name if each has just one of its own, and else in order."""
        tries = [by_part_of_name(self.names, labels) for labels in cells.given or [cells.names]]
        indexed = cells.by_index(self.names, self.account)
        for found in [indexed] if indexed else tries:
            columns = [own[0] for own in found if len(own) == 1]
            if len(set(columns)) == len(found) and (
                indexed or cells.given or len(found) == len(self.names)
            ):
                if spare := [name for n, name in enumerate(self.names) if n not in columns]:
                    self.account.warnings.append(f"{listed(spare)}: not among the sites, left out")
                return columns
        if len(cells.names) != len(self.names):
            raise InputError(
                f"{self.account.path}: has {len(self.names)} cells ({listed(self.names)}), but "
                f"layout.sites has {len(cells.names)}; choose with channel.gain_map.columns"
            )
        order = counting_order(self.names) or list(range(len(self.names)))
        for name, own, column in zip(cells.names, tries[0], order, strict=True):
            if cells.given and own and column not in own:
                raise InputError(
                    f"{self.account.path}: only some of its cells bear the sites' names, and in "
                    f"order '{name}' would get '{self.names[column]}'; name them all alike"
                )
        told = self.account.warnings if cells.given else self.account.remarks
        told.append("its cells go to the sites in order, not by name")
        return order


def read_gain_map(file: GainMapFile, account: Account, mapped: bool) -> GainMap:
    """`mapped` says that the sites have a place on the Earth."""
    content = open_content(file.path)
    if content.format in ("NumPy", "MATLAB"):
        found = from_arrays(file, account, content)
    else:
        found = from_table(file, account, content, mapped)
    if len(found.names) > MAX_CELLS:
        raise InputError(
            f"{file.path}: {len(found.names):,} cells are over the limit of {MAX_CELLS:,}"
        )
    stated = found.points.crs or file.scale_m or file.coordinates
    if not stated and 0 < np.ptp(found.points.values, axis=0).max() < 0.9:
        raise InputError(
            f"{file.path}: its points span under a metre, and look like degrees; set coordinates = "
            "'degrees' or 'metres', or for kilometres scale_m = 1000"
        )
    if not stated and 0 < spacing_m(found.points.values, 75) < _LEAST_SPACING_M:
        account.warnings.append(
            f"its points are under {_LEAST_SPACING_M} m apart; for kilometres set scale_m = 1000, "
            "or else coordinates = 'degrees' or 'metres'"
        )
    if not found.unit.startswith("received"):
        account.unused_keys["transmit_dbm"] = f"the map holds {found.unit}, not received power"
    places, gain_db = _medians(found.points.values, _as_gain_db(file, found))
    heard = np.isfinite(gain_db).any(axis=1)
    if heard.sum() < 2:
        raise InputError(f"{file.path}: needs at least two points at which a cell is heard")
    account.remarks.append(
        f"{len(found.values)} readings in {found.unit} of {len(found.names)} cells "
        f"({listed(found.names)}) at {len(places)} points, repeats by their median; "
        f"{np.isinf(gain_db).sum()} links not heard; {(~heard).sum()} points without any left out"
    )
    return GainMap(
        found.points._replace(values=places[heard]), gain_db[heard], found.names, account
    )


def _as_gain_db(file: GainMapFile, found: Readings) -> Floats:
    def refuse(wrong: Any, why: str) -> None:
        for row, cell in np.argwhere(wrong)[:1]:
            raise InputError(
                f"{file.path}, {found.locate(row, cell)} is {found.values[row, cell]:g}, {why}"
            )

    values, in_db = found.values, "_db" in found.unit
    others = "" if file.columns else ", choose the cells with columns"
    silent = np.isnan(values) | np.isin(values, file.not_heard or [])
    if in_db and file.not_heard is None:
        refuse(values == 0, "which may mean not heard; set not_heard = [0] if so, or [] if not")
    if not in_db:
        why = f"but {found.unit} is not in dB, and cannot be negative; check unit{others}"
        refuse((values < 0) & ~silent, why)
    level_db = values if in_db else to_db(np.where(silent, 0.0, values))
    if found.unit.startswith("received"):
        if file.transmit_dbm is None:
            raise InputError(
                f"{file.path}: received power needs transmit_dbm, the power it was sent with"
            )
        level_db = level_db - file.transmit_dbm
    gain_db = np.where(
        silent | np.isneginf(values), -np.inf, -level_db if found.unit == "loss_db" else level_db
    )
    refuse(
        gain_db > 0,
        f"which as {found.unit} is a gain above 1; check unit{others}, or list it in not_heard",
    )
    return gain_db


def _medians(points: Floats, gain_db: Floats) -> tuple[Floats, Floats]:
    """One reading a point. A cell that most scans miss is not heard."""
    places, point, scans = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    first, medians = scans.cumsum() - scans, np.empty((len(scans), gain_db.shape[1]))
    for cell, column in enumerate(gain_db.T):
        rising = column[np.lexsort((column, point.ravel()))]
        low, high = rising[first + (scans - 1) // 2], rising[first + scans // 2]
        medians[:, cell] = np.where(np.isinf(low), high, (low + high) / 2)
    return places, medians
