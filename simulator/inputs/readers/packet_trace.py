"""A capture of packets: when each came, and how large it was."""

import re
from typing import NamedTuple

import numpy as np

from ....models.packet_traffic import lap_s
from ....models.support.arrays import Floats
from ...scenario.keys.flows import Flow
from ..formats.to_table import read_table
from ..tables.findings import Account
from ..tables.headers import Expected
from ..tables.names import normal, squashed, words
from ..tables.numbers import could_be_thousands, is_number, tidy
from ..tables.table import Table
from ..tables.vocabulary import BYTES, DIRECTION, GAP, PACKET_SIZE, PACKET_TIME, PACKET_UNITS
from .packet_times import arrivals_s

_MAX_BYTES = 1e12
_MAX_PACKETS_PER_S = 1e7
_SPELLED_UNIT = re.compile(r"\b((?:k|kilo|m|mega) ?)?(bit|byte)s?\b")
_JOINED_BITS = re.compile("bits|^(?:n|num)?bit|(?:size|len|length)bit")
_SMALL_B = re.compile(r"[(\[][kKM]?b[)\]]|[KM]b\b")
_RATE = re.compile(r"(?i)bits? ?(?:/|per) ?s(?:ec(?:ond)?)?\b|bps|bit.?rate")


class PacketTrace(NamedTuple):
    time_s: Floats  # from the first packet, in order
    size_bytes: Floats  # whole
    period_s: float  # after which it begins again


def read_packet_trace(flow: Flow, account: Account) -> PacketTrace:
    terms = [PACKET_TIME, GAP, PACKET_SIZE, PACKET_UNITS]
    expected = Expected(terms, [flow.time, flow.size], _two_numbers)
    whole = read_table(flow.model_copy(update={"where": {}}), account, expected)
    table = whole.where(flow.where) if flow.where else whole
    column = table.named(flow.size) if flow.size else table.find(PACKET_SIZE, PACKET_UNITS)
    if column is None:
        raise table.lacks("a column of sizes", "name it with size = '…', and give its size_unit")
    size_bytes = _sizes_bytes(table, flow, column)
    time_s, period_s = arrivals_s(table, whole, flow, column)
    table.warn_if_mixed(DIRECTION, "packets of both directions go down to the user")
    order = np.flatnonzero(size_bytes > 0)
    order = order[time_s[order].argsort(kind="stable")]
    span_s = period_s or (np.ptp(time_s[order]) if len(order) else 0)
    if len(order) < 2 or not span_s > len(order) / _MAX_PACKETS_PER_S:
        raise table.error(
            None,
            "needs packets at two times or more, and under ten million a second; if its times are "
            "gaps between packets, set gaps = 'before' or 'after'",
        )
    kbps = 8e-3 * size_bytes.sum() / span_s
    account.remarks.append(f"{len(order):,} packets in {span_s:.4g} s, at {kbps:.4g} kbit/s")
    time_s = time_s[order] - time_s[order[0]]
    return PacketTrace(time_s, size_bytes[order], period_s or lap_s(time_s))


def _two_numbers(row: list[str]) -> list[str] | None:
    return (
        ["time_s", "bytes"]
        if len(row) == 2 and all(is_number(tidy(text)) for text in row)
        else None
    )


def _sizes_bytes(table: Table, flow: Flow, column: int) -> Floats:
    if not flow.size_unit:
        _doubt_unit(table, column)
    if flow.size_unit or not (unit := table.unit(column, PACKET_SIZE)):
        unit = squashed(flow.size_unit or _unit_within(table.header[column]))
        sizes = BYTES[unit](table.numbers(column))
    else:
        sizes = table.values(column, PACKET_SIZE)
    table.use("bytes" if BYTES[unit](np.ones(1)) == 1 else f"bytes (from {unit})", column)
    if not flow.decimal and BYTES[unit](np.ones(1)) <= 1:
        _doubt_points(table, column)
    table.require((sizes >= 0) & (sizes <= _MAX_BYTES), column, "that is no packet's size")
    return np.ceil(sizes.round(6))  # Rounding errors must not make 1.1 kB into 1,101 bytes.


def _unit_within(title: str) -> str:
    """As in 'bitsPerFrame' or 'kB sent'. Without any, sizes are bytes."""
    if spelled := _SPELLED_UNIT.search(" ".join(words(title))):
        return f"{spelled[1] or ''}{spelled[2]}s"
    whole = (part for part in [squashed(title), *normal(title).split("_")] if part in BYTES)
    return next(whole, "bits" if _JOINED_BITS.search(squashed(title)) else "bytes")


def _doubt_unit(table: Table, column: int) -> None:
    title, below = table.header[column], table.units.get(column)
    written = f"{title} ({below})" if below else title
    if _RATE.search(written):
        raise table.error(
            None, f"'{written}' is a rate, and no size; choose with size, or confirm with size_unit"
        )
    hides_bit = "bit" in squashed(title) and _unit_within(title) == "bytes"
    if _SMALL_B.search(written) or (hides_bit and not table.unit(column, PACKET_SIZE)):
        table.warn(f"'{written}' is read as bytes, but may mean bits; say which with size_unit")


def _doubt_points(table: Table, column: int) -> None:
    """Among whole numbers of bytes, 1.500 is no likely fraction."""
    marked = {text: row for row, text in enumerate(table.texts(column)) if "." in text}
    mixed = marked and not all("." in text for text in table.texts(column))
    if not (mixed and all(could_be_thousands(text, ".") for text in marked)):
        return
    text, row = marked.popitem()
    if table.number(row, column) < 1000:  # Other numbers may have shown the decimal mark.
        table.warn(
            f"the size {text} is read as a fraction; if its point marks thousands, set "
            "decimal = ',', and if not, decimal = '.'"
        )
