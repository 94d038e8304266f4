"""How many packets a run in slots will have, as far as can be told before it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....models.packet_traffic import batch_size
from ...scenario.keys.flows import Flow, listed
from ...scenario.keys.traffic import FixedUser, UserClass
from ...scenario.limits import PacketLoad
from ...scenario.schema import Scenario
from .packet_models import Sources


class Population(NamedTuple):
    users: float  # at its peak; under FTP model 1, the cells that draw files
    flow: Flow
    demand_kbps: float


def populations(
    scenario: Scenario, background: float, cells: int, fixed: Sequence[FixedUser], tracks: int
) -> Iterator[Population]:
    traffic = scenario.traffic
    kinds: list[tuple[float, Any]] = []
    if traffic.flows[0].is_one_file:
        yield Population(cells, traffic.flows[0], traffic.demand_kbps)
    else:
        classes = traffic.classes or [UserClass()]
        shares = sum(kind.share for kind in classes)
        kinds += [(background * kind.bulk * kind.share / shares, kind) for kind in classes]
    kinds += [(1, user) for user in fixed]
    kinds += [(float(np.max(spot.size)), spot) for spot in traffic.hotspots]
    kinds += [(group.users, group) for group in traffic.groups]
    kinds += [(tracks, scenario.mobility.trace)] if tracks else []
    for users, kind in kinds:
        for flow in listed(getattr(kind, "flow", None)) or traffic.inherited_flows:
            yield Population(users, flow, kind.demand_kbps or traffic.demand_kbps)


def packet_load(
    scenario: Scenario, sources: Sources, kinds: Iterator[Population], peak_kbps: float
) -> PacketLoad:
    """Queues grow by what the cells could not carry even at `peak_kbps`, their highest MCS.

    That errs on the low side for most networks, so the engine watches for the rest.
    """
    offers = [(kind, *sources.mean_packet(kind.flow, kind.demand_kbps)) for kind in kinds]
    offered_kbps = sum(8e-3 * kind.users * per_s * size for kind, per_s, size in offers)
    unsent = 1 - peak_kbps / offered_kbps if offered_kbps > peak_kbps else 0.0
    traffic, all_per_s, held, waiting_users = scenario.traffic, 0.0, 0.0, 0.0
    stay_s = min(scenario.duration_s, traffic.holding_s)
    connected_s = min(stay_s, traffic.outage_s + traffic.window_s)
    for (users, flow, _), per_s, size_bytes in offers:
        all_per_s += users * per_s
        if flow.is_one_file:
            waiting_users += users * unsent * per_s * stay_s
        elif per_s:
            kept_s = flow.budget_ms / 1e3 if flow.drop_late and flow.budget_ms else np.inf
            queued = min(unsent * per_s * min(connected_s, kept_s), flow.queue_bytes / size_bytes)
            held += users * (queued + batch_size(per_s) / 2)
    return PacketLoad(all_per_s, held, waiting_users)
