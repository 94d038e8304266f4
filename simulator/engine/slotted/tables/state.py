"""All that the kernels of a slot work on: the tables, the resource grid, and the rules."""

from typing import NamedTuple

import numpy as np

from .....models.link.duplex import SYMBOLS
from .....models.link.transport_blocks import BlockLink
from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import inline_kernel, unsigned
from ....scenario.schema import Scenario
from ...clock import US_PER_S, to_us
from ...tables.cells import Cells
from ...tables.links import Links
from ...tables.users import Users
from .contexts import NEVER, Contexts
from .flows import Flows
from .mimo import Mimo, whole_slot_bits
from .pattern import round_trip
from .slices import Slices
from .uplink import Uplink

_STEP_DB = 0.5  # by which the outer loop steps down after a failure
_COUNTED = (
    "contexts flows turn in_pattern any_waiting any_sent logged pause "
    "first_tries first_failures first_ranks subchannels layers"
)
COUNTERS = np.dtype([(name, np.int64) for name in _COUNTED.split()])
"""With `pause`, the loop stops after this slot: a user's only file is in, or the log is full."""
LOGGED_AT_ONCE = 32_768
_LOGGED = "slot", "cell", "user", "subchannel", "layer", "blocks", "mcs", "tries", "failed"
TRANSMISSION = np.dtype(
    [*((name, np.int64) for name in _LOGGED), ("power_mw", float), ("sinr", float)]
)


class Rules(NamedTuple):
    slot_us: int
    counted_from: int  # the first slot after the warm-up
    by_shares: bool  # that cells grant, and not by slot schedulers
    time_share: float  # this direction's
    latency_us: int
    round_trip: int  # in slots, without the waits of TDD
    retx_timeout_slots: int  # after which a failed block that has had no turn is given up
    max_tries: int
    max_users: int  # of a cell in a slot
    staggered: bool  # each cell starts to fill the band at a place of its own
    hopping: bool  # or at a new one in each slot
    incremental: bool  # redundancy, in place of Chase combining
    step_up_db: float  # the outer loop's; 0 without it
    step_down_db: float
    noise_mw: float


class Grid(NamedTuple):
    """The resource grid of one slot. Each is [cell, subchannel]. Powers are for the mean width."""

    owner: Ints  # the context that is sent to, or sends, or NONE; of several, the last
    cqi: Ints  # that its transport block was planned with
    limit_mw: Floats  # the power that users' reports are read at
    power_mw: Floats  # that a slot scheduler sends with: the limit, unless it plans another
    sent_mw: Floats  # The zones of far fields follow the cells, with their mean powers.
    idle_deficit: Floats  # owed to nobody under shares


class Cycle(NamedTuple):
    """Users report each slot of a cycle apart. The first axis is that slot, its *phase*.

    In the uplink, the powers are the interference that each cell hears.
    """

    gain: Floats  # [phase, user, subchannel] as reported
    interference_mw: Floats  # likewise
    sent_mw: Floats  # [phase, transmitter, subchannel] the mean that users measure
    unreported_mw: Floats  # [phase, cell, subchannel] summed since the last report,
    unreported: Ints  # [phase] over so many slots


class Slotted(NamedTuple):
    """One direction's. The first three tables are those of both."""

    cells: Cells
    users: Users
    links: Links
    contexts: Contexts
    flows: Flows
    slices: Slices
    packets: Records  # [packet] PACKET
    grid: Grid
    cycle: Cycle
    curves: BlockLink
    rules: Rules
    pattern: Records  # [slot] SLOT
    counters: Records  # [1] COUNTERS
    number: Ints  # [1, 1] the present slot's
    waiting: Ints  # [slice, flow] room for a cell to list flows in
    scratch: Floats  # [3, sample × rank] room for a block's SINRs, weights and interference
    log: Records  # TRANSMISSION; without room unless they are traced
    mimo: Mimo | None
    uplink: Uplink | None


@inline_kernel
def this_slot(s: Slotted) -> np.void:
    """Its SLOT."""
    found: np.void = s.pattern[unsigned(s.counters[0]["in_pattern"])]
    return found


@inline_kernel
def block_bits(s: Slotted, mcs: int, blocks: int, rank: int) -> int:
    """In this slot. A special one carries its share of the symbols."""
    bits = whole_slot_bits(s.curves, s.mimo, mcs, blocks, rank) * this_slot(s)["symbols"]
    return int(np.int64(unsigned(bits) // unsigned(SYMBOLS)))


def make_grid(cells: Cells, by_shares: bool) -> Grid:
    """Under shares all subchannels are equally wide on average, so the cells' limits hold."""
    shape = cells.mask.shape
    whole = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    limits_mw = (cells.limit_mw if by_shares else cells.limit_mw.copy() for _ in range(2))
    return Grid._make([*whole, *limits_mw, np.zeros_like(cells.sent_mw), np.zeros(shape)])


def make_rules(scenario: Scenario, uplink: bool, by_shares: bool, noise_mw: float) -> Rules:
    """Shares come with their own MCSs, which no outer loop corrects."""
    keys, link, slot_us = scenario.slots, scenario.link, scenario.slot_us
    step_db = _STEP_DB * (link.outer_loop and not by_shares)
    return Rules(
        slot_us=slot_us,
        counted_from=-(-to_us(scenario.warmup_s) // slot_us),
        by_shares=by_shares,
        time_share=scenario.time_share(uplink),
        latency_us=scenario.latency_us,
        round_trip=round_trip(scenario),
        retx_timeout_slots=US_PER_S // slot_us + 1,
        max_tries=keys.max_retransmissions + 1,
        max_users=keys.max_users or NEVER,
        staggered=keys.first_subchannel == "staggered",
        hopping=keys.first_subchannel == "hopping",
        incremental=keys.combining == "incremental",
        step_up_db=step_db * link.outer_loop_target / (1 - link.outer_loop_target),
        step_down_db=step_db,
        noise_mw=float(noise_mw),
    )


@inline_kernel
def end_of_span(owner: Ints, first: int) -> int:
    """The next of a cell's subchannels with another owner."""
    stop = first + unsigned(1)
    while stop < unsigned(len(owner)) and owner[stop] == owner[first]:
        stop += unsigned(1)
    return stop
