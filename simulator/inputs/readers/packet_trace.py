"""A capture of packets: when each came, and how large it was."""

import numpy as np

from ....models.support.arrays import Floats
from ...scenario.keys.flows import Flow
from ..formats.to_table import read_table
from ..tables.findings import Account
from ..tables.headers import Expected
from ..tables.numbers import is_number, tidy
from ..tables.table import Table
from ..tables.times import read_times, seconds_in_a_step, time_columns
from ..tables.vocabulary import DIRECTION, PACKET_SIZE, PACKET_TIME

_MAX_BYTES = 1e12
_MAX_PACKETS_PER_S = 1e7


def read_packet_trace(flow: Flow, account: Account) -> tuple[Floats, Floats]:
    """Times in s from the first packet, in order, and whole bytes."""
    expected = Expected([PACKET_TIME, PACKET_SIZE], [flow.time, flow.size], _two_numbers)
    table = read_table(flow, account, expected)
    column = table.named(flow.size) if flow.size else table.find(PACKET_SIZE)
    if column is None:
        raise table.lacks("a column of sizes in bytes", "name it with size = '…'")
    table.use("bytes", column)
    size_bytes, time_s = np.ceil(table.values(column, PACKET_SIZE)), _times_s(table, flow, column)
    table.require(
        (size_bytes >= 0) & (size_bytes <= _MAX_BYTES), column, "that is no packet's size"
    )
    table.warn_if_mixed(DIRECTION, "packets of both directions go down to the user")
    order = np.flatnonzero(size_bytes > 0)
    order = order[time_s[order].argsort(kind="stable")]
    if len(order) < 2 or not (span_s := np.ptp(time_s[order])) > len(order) / _MAX_PACKETS_PER_S:
        raise table.error(
            None, "needs packets at two times or more, and under ten million a second"
        )
    kbps = 8e-3 * size_bytes.sum() / span_s
    account.remarks.append(f"{len(order):,} packets in {span_s:.4g} s, at {kbps:.4g} kbit/s")
    return time_s[order] - time_s[order[0]], size_bytes[order]


def _two_numbers(row: list[str]) -> list[str] | None:
    return (
        ["time_s", "bytes"]
        if len(row) == 2 and all(is_number(tidy(text)) for text in row)
        else None
    )


def _times_s(table: Table, flow: Flow, size_column: int) -> Floats:
    """Bare numbers are seconds, unless a unit is given."""
    named = table.named(flow.time) if flow.time else table.find(PACKET_TIME)
    columns = time_columns(table, [size_column]) if named is None else [named]
    if not columns:
        raise table.lacks("a column of times", "name it with time = '…'")
    table.use("time", *columns)
    times, in_seconds = read_times(table, columns, day_first=None)
    unit_s = 1.0 if in_seconds else seconds_in_a_step(table, columns[0])
    if unit_s is None and named is None:  # It may merely count the rows.
        raise table.lacks("a column of times", "name it with time = '…'")
    if unit_s is None and np.median(np.diff(np.sort(times)) if len(times) > 1 else 0) >= 1:
        table.warn(
            f"'{table.header[columns[0]]}' is read as seconds; if it is not, name it like time_ms"
        )
    return times * (unit_s or 1.0)
