"""Short tables that can also stand in the scenario itself: walls, users, MCSs and BLER curves."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pydantic

from ...models.validation import explain
from ..file_keys import TableFile
from ..scenario import FixedUser, Mcs, Wall
from .numbers import MISSING
from .table import Table, read_table

_Item = TypeVar("_Item", bound=pydantic.BaseModel)

_ENDS = {f"{axis}{end}_m": (f"{axis}{end}",) for end in (1, 2) for axis in "xy"}
_SINR = ("sinr", "snr_db", "snr", "threshold_db", "sinr_threshold_db")


def read_walls(file: TableFile) -> list[Wall]:
    return _items(
        file, Wall, _ENDS | {"material": (), "loss_db": ("loss", "wall_loss_db", "attenuation_db")}
    )


def read_users(file: TableFile) -> list[FixedUser]:
    return _items(
        file,
        FixedUser,
        {"x_m": ("x",), "y_m": ("y",), "demand_kbps": ("demand_kbit_s", "rate_kbps")},
    )


def read_mcs(file: TableFile) -> list[Mcs]:
    bits = ("efficiency", "spectral_efficiency", "bits_per_symbol")
    return sorted(_items(file, Mcs, {"sinr_db": _SINR, "bits": bits}), key=lambda mcs: mcs.sinr_db)


def with_bler_curves(file: TableFile, table_of_mcs: list[Mcs]) -> list[Mcs]:
    """Rows of (mcs, sinr_db, bler). An MCS that has none keeps its curve."""
    table = read_table(file, ["mcs", "cqi", "sinr_db", "bler"])
    number, bler = table.need("mcs", "cqi"), table.need("bler")
    mcs, points = (
        table.numbers(number),
        np.column_stack([table.numbers(table.need("sinr_db", *_SINR)), table.numbers(bler)]),
    )
    table.require(
        np.isin(mcs, range(1, len(table_of_mcs) + 1)),
        number,
        f"MCSs count from 1 to {len(table_of_mcs)}",
    )
    table.require((points[:, 1] >= 0) & (points[:, 1] <= 1), bler, "a BLER lies from 0 to 1")
    return [
        _item(
            table,
            int((mcs == n).argmax()),
            Mcs,
            dict(old) | {"bler": sorted(points[mcs == n].tolist())},
        )
        if n in mcs
        else old
        for n, old in enumerate(table_of_mcs, 1)
    ]


def _items(
    file: TableFile, kind: type[_Item], aliases: Mapping[str, tuple[str, ...]]
) -> list[_Item]:
    table = read_table(file, [name for key, others in aliases.items() for name in (key, *others)])
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for key, others in aliases.items():
        required = kind.model_fields[key].is_required()
        if (column := (table.need if required else table.find)(key, *others)) is None:
            table.refuse_lookalike(key, key.partition("_")[0])
            continue
        texts = [text.lower() for text in table.texts(column)]
        values = texts if key == "material" else table.numbers(column, np.nan).tolist()
        for row, text, value in zip(rows, texts, values, strict=True):
            if text not in MISSING:
                row[key] = value
    return [_item(table, number, kind, row) for number, row in enumerate(rows)]


def _item(table: Table, row: int, kind: type[_Item], keys: dict[str, Any]) -> _Item:
    try:
        return kind(**keys)
    except pydantic.ValidationError as error:
        raise table.error(row, next(explain(error, kind))[1]) from None
