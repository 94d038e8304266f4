"""All that the kernels of a slot work on: the tables, the resource grid, and the rules."""

import math
from typing import NamedTuple

import numpy as np

from ....models.link.transport_blocks import BlockLink
from ....models.support.arrays import Floats, Ints, Records
from ....schedulers.api.strategy import SlotScheduler
from ...scenario.keys.link import LinkCurves
from ...scenario.keys.slots import Slots
from ..clock import to_us
from ..tables.cells import Cells
from ..tables.links import Links
from ..tables.users import Users
from .flows import Flows

_STEP_DB = 0.5  # by which the outer loop steps down after a failure
_COUNTED = "flows any_waiting any_sent first_tries first_failures blocks_used unreported file_done"
COUNTERS = np.dtype([(name, np.int64) for name in _COUNTED.split()])


class Rules(NamedTuple):
    slot_us: int
    counted_from: int  # the first slot after the warm-up
    latency_us: int
    round_trip: int  # in slots
    max_tries: int
    incremental: bool  # redundancy, in place of Chase combining
    step_up_db: float  # the outer loop's; 0 without it
    step_down_db: float
    forgetting: float  # the least weight of one slot in the average throughput
    noise_mw: float


class Grid(NamedTuple):
    """The resource grid of one slot. Each is [cell, subchannel]."""

    owner: Ints  # the flow that is sent to, or NONE
    cqi: Ints  # that its transport block was planned with
    power_mw: Floats  # that a slot scheduler sends with, for a subchannel of the mean width
    sent_mw: Floats  # The zones of far fields follow the cells, with their mean powers.
    unreported_mw: Floats  # that, summed over the `unreported` slots since the last report
    silent_turns: Floats  # owed to nobody under shares


class Slotted(NamedTuple):
    cells: Cells
    users: Users
    links: Links
    flows: Flows
    packets: Records  # [packet] PACKET
    grid: Grid
    curves: BlockLink
    rules: Rules
    counters: Records  # [1] COUNTERS
    number: Ints  # [1, 1] the present slot's
    waiting: Ints  # room for a cell to list flows in
    scratch: Floats  # [3, subchannel × sample] room for a block's SINRs, weights and interference


def make_grid(cells: Cells, by_shares: bool) -> Grid:
    """Under shares all subchannels are equally wide on average, so their power is their limit."""
    shape = cells.mask.shape
    whole = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    power_mw = cells.limit_mw if by_shares else cells.limit_mw.copy()
    return Grid(*whole, power_mw, np.zeros_like(cells.sent_mw), *np.zeros((2, *shape)))


def make_rules(
    keys: Slots,
    link: LinkCurves,
    slot_us: int,
    warmup_s: float,
    window_s: float | None,
    noise_mw: float,
) -> Rules:
    """`window_s` is the slot scheduler's. Without one, shares come with their own MCSs."""
    step_db = _STEP_DB * (link.outer_loop and window_s is not None)
    round_trip_ms = keys.round_trip_ms or 8e-3 * slot_us
    return Rules(
        slot_us=slot_us,
        counted_from=-(-to_us(warmup_s) // slot_us),
        latency_us=3 * slot_us if keys.latency_ms is None else to_us(keys.latency_ms / 1e3),
        round_trip=math.ceil(round(1e3 * round_trip_ms / slot_us, 9)) or 1,
        max_tries=keys.max_retransmissions + 1,
        incremental=keys.combining == "incremental",
        step_up_db=step_db * link.outer_loop_target / (1 - link.outer_loop_target),
        step_down_db=step_db,
        forgetting=min(slot_us / 1e6 / (window_s or SlotScheduler.window_s), 1.0),
        noise_mw=float(noise_mw),
    )
