"""Sizes that a run refuses before it allocates anything."""

import math
from typing import NamedTuple

import numpy as np

from ...models.channel.antenna_arrays import lags
from ...models.channel.fading import PATHS
from ...models.geometry.tiles import NEAR_CELLS
from ...models.support.errors import InputError
from .sampling import Sampling
from .schema import Scenario

MAX_CELLS = 50_000
MAX_USERS = 1_000_000
MAX_EVENTS = 1e10
MAX_STATE_GB = 16
# Measured: a user's and a cell's objects, table entries a user, and waiting places a cell.
_USER_BYTES, _CELL_BYTES, _SPARE_ENTRIES, _WAITING = 2500, 20_000, 1.5, 16
_SPARE_MATRICES = 2.0  # As the user table grows, the old one and the new are there at once.
_FLOW_NUMBERS = 200  # for each of a user's flows after its first
_PACKET_BYTES = 600  # at the peak, with the pool's spare room and the copies that statistics make

EXACT_CELLS = 40  # Up to here, every change of power reaches every user at once.
CELL_LINKS, ZONE_LINKS = 96, 16  # that a user keeps
_WEAK_SHARE = 0.05


def cell_links(scenario: Scenario, cells: int) -> int:
    """Where a far field would save little, or the user asks for exactness, all are kept."""
    return cells if cells <= CELL_LINKS + ZONE_LINKS or scenario.channel.exact else CELL_LINKS


def is_tiled(scenario: Scenario, cells: int) -> bool:
    """Whether only near cells' gains are worked out. Users' own maps and losses come whole."""
    channel = scenario.channel
    whole = channel.gain_map or channel.path_loss or channel.mean_interference or channel.exact
    return cells > 2 * NEAR_CELLS and not whole and channel.model != "dual-stripe"


def weak_share(scenario: Scenario) -> float:
    """Of a user's noise and interference. An interferer under it does not fade."""
    return _WEAK_SHARE * (scenario.mode == "slots" and not scenario.channel.exact)


def uplink_matrices(scenario: Scenario, cells: int) -> int:
    """A user's, with that to its own cell. With one antenna, the link table's fading may do."""
    antennas, others = scenario.receive_antennas, scenario.mimo.matrix_interferers
    if not scenario.has_uplink or (
        antennas == 1 and not (scenario.channel.fading and scenario.has_mimo)
    ):
        return 0
    return min(
        1 + (2 * min(antennas, 4) + 1 if others is None else others), cell_links(scenario, cells)
    )


def state_gb(scenario: Scenario, cells: int, users: float) -> float:
    """What a run adds to the program's own memory, without what its strategies keep."""
    channel, cqi, subchannels = scenario.channel, scenario.cqi, scenario.radio.subchannels
    near = cell_links(scenario, cells)
    links = near if near == cells else near + ZONE_LINKS + 1
    numbers: float = 6 * links
    if channel.fading and not scenario.has_mimo:  # Samples and paths are in single precision.
        samples = subchannels * Sampling.of(scenario).per_subchannel()
        numbers += links * samples / 2 + near * ((2 + channel.rice) * PATHS / 2 + 1)
    reports = 6 + 2 * cqi.delay_ms / cqi.period_ms
    numbers += subchannels * (3 + reports)
    if scenario.mode == "slots":
        flows = scenario.traffic.most_flows
        numbers += subchannels * (2 + 2 * flows + reports * (cqi.cycle_slots or 0))
        numbers += _FLOW_NUMBERS * (flows - 1)
        if scenario.has_uplink:
            numbers += _FLOW_NUMBERS + subchannels * (2 + reports * (cqi.cycle_slots or 1))
    user_bytes = 8 * _SPARE_ENTRIES * numbers + _USER_BYTES
    waiting = _WAITING * (scenario.traffic.arrivals == "replacement")
    return 1e-9 * (users * user_bytes + cells * (_CELL_BYTES + waiting * (700 + 16 * links)))


def arrays_gb(scenario: Scenario, cells: int, users: float) -> float:
    """What many antennas add to that: users' matrices and reports, and cells' beams."""
    samples = scenario.radio.subchannels * Sampling.of(scenario).per_subchannel()
    matrices, near = uplink_matrices(scenario, cells), cell_links(scenario, cells)
    of_uplink = matrices * ((scenario.receive_antennas + 2) * (PATHS + samples)) + near * bool(
        matrices
    )
    if not scenario.has_mimo:
        return 8e-9 * _SPARE_MATRICES * users * of_uplink
    arrays, cqi = scenario.arrays, scenario.cqi
    ports, rank = max(own.ports for own in arrays), max(own.top_rank for own in arrays)
    entries = min(scenario.mimo.matrices, near) * scenario.mimo.user_antennas * ports
    reports = math.ceil(cqi.delay_ms / cqi.period_ms) + 2
    shares = scenario.radio.subchannels * (cqi.cycle_slots or 1)
    numbers = entries * (PATHS + samples) + reports * rank * (samples * ports + shares)
    numbers += near * max(lags(own.rows, own.columns) for own in arrays)
    beams = samples * max(own.top_layers for own in arrays) * (ports + 1)
    return 8e-9 * (_SPARE_MATRICES * users * (numbers + of_uplink) + cells * beams)


class PacketLoad(NamedTuple):
    """What the whole network's packets ask of the engine. Fluid mode has none."""

    per_s: float = 0.0
    held: float = 0.0  # at once: those that wait in queues, and those that are drawn ahead
    waiting_users: float = 0.0  # under FTP model 1, where each file is a further user

    @property
    def state_gb(self) -> float:
        return 1e-9 * _PACKET_BYTES * self.held


class Size(NamedTuple):
    """Of a run at its peak, as estimated beforehand."""

    users: float
    state_gb: float


def check_size(
    scenario: Scenario, cells: int, background: float, fixed_users: int, packets: PacketLoad
) -> Size:
    """`background` is the number of its users at their peak."""
    traffic, channel, cqi = scenario.traffic, scenario.channel, scenario.cqi
    users = background + fixed_users + sum(np.max(spot.size) for spot in traffic.hotspots)
    users *= max((kind.bulk for kind in traffic.classes), default=1)
    users += sum(group.users for group in traffic.groups) + packets.waiting_users
    events_per_s = 1e3 / cqi.period_ms + users / traffic.holding_s + 1 / scenario.probes.period_s
    if channel.fading and scenario.mode == "fluid":
        events_per_s += 1e6 / Sampling.of(scenario).step_us(channel.doppler_hz)
    events_per_s += 1e3 / (scenario.mobility.step_ms or 100)
    events_per_s += 1 / max(traffic.window_s, 1e-6) if traffic.window_s else 0
    refuse_over(MAX_CELLS, cells, "cells")
    refuse_over(MAX_USERS, users, "users")
    events, gb = events_per_s * scenario.duration_s, state_gb(scenario, cells, users)
    refuse_over(MAX_EVENTS, events, "events")
    refuse_over(MAX_STATE_GB, gb, "GB of state")
    gb += arrays_gb(scenario, cells, users)
    fewer = (
        "take fewer users, ports, mimo.user_antennas or mimo.matrix_interferers, less band, or "
        "fewer reports within cqi.delay_ms"
    )
    refuse_over(MAX_STATE_GB, gb, "GB with its antenna arrays", fewer)
    events += packets.per_s * scenario.duration_s
    refuse_over(MAX_EVENTS, events, "events with its packets", "take fewer and larger packets")
    check_queues(packets, gb)
    return Size(float(users), float(gb + packets.state_gb))


def check_queues(packets: PacketLoad, other_gb: float = 0.0) -> None:
    advice = "lower the load or the flow's queue_bytes, or take larger packets"
    refuse_over(MAX_STATE_GB, other_gb + packets.state_gb, "GB with its queues", advice)


def refuse_over(limit: float, size: float, what: str, advice: str = "") -> None:
    if size > limit:
        raise InputError(
            f"the scenario needs {size:,.0f} {what}, over the limit of {limit:,.0f}"
            + f"; {advice}" * bool(advice)
        )
