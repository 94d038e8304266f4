"""Short tables that can also stand in the scenario itself: walls and fixed users."""

import math
from typing import Any, TypeVar

import numpy as np
import pydantic

from ....models.channel.tr38901 import MATERIALS
from ....models.support.errors import unknown
from ....models.support.printing import listed
from ....models.support.validation import explain
from ...scenario.keys.channel import FloorPlanFile, Wall
from ...scenario.keys.files import PlacesFile
from ...scenario.keys.traffic import FixedUser
from ..formats.to_table import read_table
from ..tables import vocabulary as known
from ..tables.coordinates import AXES, ENDS, read_points
from ..tables.findings import Account
from ..tables.headers import Expected
from ..tables.names import Term, words
from ..tables.numbers import MISSING
from ..tables.pairs import LINE_ENDS, POINTS
from ..tables.table import Table

_Item = TypeVar("_Item", bound=pydantic.BaseModel)


def read_walls(file: FloorPlanFile, account: Account, mapped: bool) -> list[Wall]:
    """`mapped` says that the network has a place on the Earth."""
    terms = (*ENDS[0], *ENDS[1], *LINE_ENDS[0], *LINE_ENDS[1], known.MATERIAL, known.LOSS)
    table = read_table(file, account, Expected(terms, list(file.columns.values()), ends=2))
    remedy = "name them with columns = { x1_m = '…', y1_m = '…', x2_m = '…', y2_m = '…' }"
    first, second = (read_points(table, file, remedy, mapped=mapped, end=end) for end in (0, 1))
    if first.crs != second.crs:
        raise table.error(None, "gives one end of its walls in degrees, and the other not")
    table.refuse_storeys(table.find(known.STOREY))
    keys = ("x1_m", "y1_m", "x2_m", "y2_m")
    columns = dict(zip(keys, np.hstack([first.values, second.values]).T.tolist(), strict=True))
    columns["material"], columns["loss_db"] = zip(*_materials_and_losses(table, file), strict=True)
    table.warn_of_lookalikes(known.LOSS, known.MATERIAL)
    account.remarks.append(f"{len(table.rows)} walls")
    return items(table, Wall, columns, crs=first.crs)


def _materials_and_losses(
    table: Table, file: FloorPlanFile
) -> list[tuple[str | None, float | None]]:
    """Each wall's own, or else those that the scenario gives for all."""
    column = table.take(known.MATERIAL)
    texts = [""] * len(table.rows) if column is None else map(str.lower, table.texts(column))
    materials = [None if text in MISSING else text for text in texts]
    walls = list(zip(materials, _optional(table, known.LOSS), strict=True))
    bare = [n for n, (own, loss_db) in enumerate(walls) if loss_db is None and own not in MATERIALS]
    if not bare:
        why = "each wall has its own"
        table.account.unused_keys |= {"material": why, "loss_db": why}
    elif file.loss_db is not None:
        table.account.unused_keys["material"] = "loss_db stands in its place"
    elif file.material is None:
        own = materials[bare[0]]
        raise table.error(
            bare[0],
            f"{unknown('material', own, MATERIALS) if own else 'has no material and no loss_db'}; "
            "for all such walls, set channel.floor_plan.material or channel.floor_plan.loss_db",
        )
    if strange := sorted({materials[n] or "" for n in bare} - {""}):
        table.warn(f"walls of {listed(strange)}, which is no known material, get the scenario's")
    for n in bare:
        walls[n] = file.material, file.loss_db
    return walls


def read_users(file: PlacesFile, account: Account, mapped: bool) -> list[FixedUser]:
    terms = (*AXES, *POINTS, known.DEMAND)
    table = read_table(file, account, Expected(terms, list(file.columns.values())))
    points = read_points(table, file, mapped=mapped)
    _refuse_tracks(table)
    columns = dict(zip(("x_m", "y_m"), points.values.T.tolist(), strict=True))
    columns["demand_kbps"] = _optional(table, known.DEMAND)
    table.warn_of_lookalikes(known.DEMAND)
    table.warn_if_mixed(known.STOREY, "all users stand on one storey")
    table.warn_if_mixed(known.CROWD, "each row is one user")
    account.remarks.append(f"{len(table.rows)} users that stand still")
    return items(table, FixedUser, columns, crs=points.crs)


def _refuse_tracks(table: Table) -> None:
    clocks = [n for n in table.others() if known.CLOCK.match(table.header[n])]
    if not (clocks := [n for n in clocks if len(set(table.texts(n))) > 1]):
        return
    movers = [n for n in table.others() if known.MOVER.match(table.header[n])]
    movers = movers or [n for n in table.others() if words(table.header[n])[-1] == "id"]
    for column in (n for n in movers if len(set(table.texts(n))) < len(table.rows)):
        raise table.error(
            None,
            f"holds tracks, not users that stand still: each '{table.header[column]}' comes again "
            f"at another '{table.header[clocks[0]]}'; give it as mobility.trace, or for one moment "
            f"{table.choice(clocks[0])}",
        )
    table.warn(f"'{table.header[clocks[0]]}' is not used: each row is a user for the whole run")


def _optional(table: Table, term: Term) -> list[float | None]:
    if (column := table.take(term)) is None:
        return [None] * len(table.rows)
    if term.needs_unit and not (table.unit(column, term) or term.key in table.chosen):
        raise table.error(
            None,
            f"'{table.header[column]}' may be meant as {term.key}, but gives no unit; end its name "
            f"in one, or leave it out with columns = {{ {term.key} = '' }}",
        )
    values = table.values(column, term, missing=np.nan).tolist()
    return [None if math.isnan(value) else value for value in values]


def items(table: Table, kind: type[_Item], columns: dict[str, Any], **shared: Any) -> list[_Item]:
    """One for each row, checked as if it stood in the scenario."""
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [item(table, number, kind, row | shared) for number, row in enumerate(rows)]


def item(table: Table, row: int, kind: type[_Item], keys: dict[str, Any]) -> _Item:
    try:
        return kind(**keys)
    except pydantic.ValidationError as error:
        raise table.error(row, next(explain(error, kind))[1]) from None
