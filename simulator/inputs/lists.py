"""Short tables that can also stand in the scenario itself: walls, users, MCSs and BLER curves."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pydantic

from ...models.validation import explain
from ..scenario.channel import Wall
from ..scenario.files import TableFile
from ..scenario.link import Mcs
from ..scenario.traffic import FixedUser
from .numbers import MISSING
from .table import Table, read_table

_Item = TypeVar("_Item", bound=pydantic.BaseModel)

_ENDS = {f"{axis}{end}_m": (f"{axis}{end}_m", f"{axis}{end}") for end in (1, 2) for axis in "xy"}
_LOSS = ("loss_db", "loss", "wall_loss_db", "attenuation_db", "attenuation")
_DEMAND = ("demand_kbps", "demand_kbit_s", "rate_kbps", "bitrate_kbps", "throughput_kbps")
_SINR = ("sinr_db", "sinr", "snr_db", "snr", "threshold_db", "sinr_threshold_db")
_EFFICIENCY, _BITS = ("efficiency", "spectral_efficiency"), ("bits", "bits_per_symbol")
_STEMS = {
    "material": ("material",),
    "loss_db": ("loss", "atten"),
    "demand_kbps": ("demand", "rate", "bitrate", "throughput"),
}

_Names = Mapping[str, tuple[str, ...]]
"""For each key, the names that its column may have, best first."""


def read_walls(file: TableFile) -> list[Wall]:
    return _read(file, Wall, _ENDS | {"material": ("material",), "loss_db": _LOSS})[1]


def read_users(file: TableFile) -> list[FixedUser]:
    names = {"x_m": ("x_m", "x"), "y_m": ("y_m", "y"), "demand_kbps": _DEMAND}
    return _read(file, FixedUser, names)[1]


def read_mcs(file: TableFile) -> list[Mcs]:
    table, found = _read(file, Mcs, {"sinr_db": _SINR, "bits": (*_EFFICIENCY, *_BITS)})
    coded = any("rate" in title.lower() and "cod" in title.lower() for title in table.header)
    if coded and table.find(*_EFFICIENCY) is None and all(mcs.bits % 1 == 0 for mcs in found):
        raise table.error(
            None, "its bits may be those before coding; give bits × code rate as 'efficiency'"
        )
    return sorted(found, key=lambda mcs: mcs.sinr_db)


def with_bler_curves(file: TableFile, table_of_mcs: list[Mcs]) -> list[Mcs]:
    """Rows of (mcs, sinr_db, bler). An MCS that has none keeps its curve."""
    table = read_table(file, ["mcs", "cqi", "sinr_db", "bler"])
    number, bler = table.need("mcs", "cqi"), table.need("bler")
    mcs, points = (
        table.numbers(number),
        np.column_stack([table.numbers(table.need(*_SINR)), table.numbers(bler)]),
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


def _read(file: TableFile, kind: type[_Item], names: _Names) -> tuple[Table, list[_Item]]:
    table = read_table(file, [name for own in names.values() for name in own])
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for key, own in names.items():
        required = kind.model_fields[key].is_required()
        if (column := (table.need if required else table.find)(*own)) is None:
            table.refuse_lookalike(key, _STEMS[key], "take it out")
            continue
        texts = [text.lower() for text in table.texts(column)]
        values = texts if key == "material" else table.numbers(column, np.nan).tolist()
        for row, text, value in zip(rows, texts, values, strict=True):
            if text not in MISSING:
                row[key] = value
    return table, [_item(table, number, kind, row) for number, row in enumerate(rows)]


def _item(table: Table, row: int, kind: type[_Item], keys: dict[str, Any]) -> _Item:
    try:
        return kind(**keys)
    except pydantic.ValidationError as error:
        raise table.error(row, next(explain(error, kind))[1]) from None
