"""Sizes that a run refuses before it allocates anything."""

import numpy as np

from ...models.errors import InputError
from ...models.fading import PATHS
from .schema import Scenario

MAX_CELLS = 5_000
MAX_USERS = 200_000
MAX_EVENTS = 1e10
MAX_STATE_GB = 16


def check_size(
    scenario: Scenario, cells: int, peak_erlangs: float | None, fixed_users: int
) -> None:
    traffic, channel, cqi = scenario.traffic, scenario.channel, scenario.cqi
    users = cells * traffic.users_per_cell if peak_erlangs is None else peak_erlangs
    users += fixed_users + sum(np.max(spot.users) for spot in traffic.hotspots)
    users *= max((kind.bulk for kind in traffic.classes), default=1)
    users += sum(group.users for group in traffic.groups)
    subchannels = scenario.radio.subchannels
    per_link = 1 + (subchannels + 4 * PATHS if channel.fading else 1)
    per_subchannel = 8 + 2 * cqi.delay_ms / cqi.period_ms
    numbers = max(users, cells) * (cells * per_link + subchannels * per_subchannel)
    events_per_s = 1e3 / cqi.period_ms + users / traffic.holding_s + 1 / scenario.probes.period_s
    events_per_s += channel.fading * 1e3 / channel.fading_step_ms
    events_per_s += 1e3 / scenario.mobility.step_ms
    events_per_s += 1 / max(traffic.window_s, 1e-6) if traffic.window_s else 0
    refuse_over(MAX_CELLS, cells, "cells")
    refuse_over(MAX_USERS, users, "users")
    refuse_over(MAX_EVENTS, events_per_s * scenario.duration_s, "events")
    refuse_over(MAX_STATE_GB, 8e-9 * numbers, "GB of state")


def refuse_over(limit: float, size: float, what: str) -> None:
    if size > limit:
        raise InputError(f"the scenario needs {size:,.0f} {what}, over the limit of {limit:,.0f}")
