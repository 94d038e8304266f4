"""All connected users as flat arrays, from what their cells know, and sums of those by cell."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.link.throughput import ROUNDING
from ...models.support.arrays import Bools, Floats, Ints
from ...schedulers.api.views import Network

_BACKLOG_MS = 400  # of its demand: a user with less waiting is taken to be keeping up


def joined(network: Network, *names: str) -> list[NDArray[Any]]:
    """[user] each one's cell, and then those arrays of the cells' views, one below the other."""
    cells = list(network.cells)
    home = np.repeat(np.arange(len(cells)), [len(cell.users) for cell in cells])
    return [home, *(np.concatenate([getattr(cell, name) for cell in cells]) for name in names)]


def mean_by(group: Ints, values: NDArray[Any], groups: int) -> Floats:
    """[group] 0 for an empty one."""
    return np.bincount(group, values, groups) / np.maximum(np.bincount(group, None, groups), 1)


def wideband_sinr(network: Network, home: Ints, mean_gain: Floats) -> Floats:
    """[user] as `Cell.wideband_sinr`, for all cells at once."""
    if not network.band.all():
        return joined(network, "wideband_sinr")[1]
    heard_mw = mean_gain * network.cells[0].pilot_mw
    own_mw = heard_mw[np.arange(len(home)), home]
    return np.asarray(own_mw / (heard_mw.sum(axis=1) - own_mw + network.cells[0].noise_mw))


class Service(NamedTuple):
    """How each [user] is served at present."""

    cell: Ints
    unmet: Bools
    delivered_kbps: Floats
    lacking_kbps: Floats


def service(network: Network) -> Service:
    if (slot := network.slot) is None:
        cell, rate_kbps, demand_kbps = joined(network, "throughput_kbps", "demand_kbps")
        unmet = starved = rate_kbps < demand_kbps * (1 - 10 * ROUNDING)
    else:
        cell, rate_kbps = slot.cell[:, 0], slot.average_kbps[:, 0]
        demand_kbps = slot.demand_kbps[:, 0]
        backlog = 8 * slot.queue_bytes[:, 0] > _BACKLOG_MS * demand_kbps
        starved = backlog & (rate_kbps < demand_kbps)
        unmet = starved | (slot.head_delay_ms > slot.delay_budget_ms)[:, 0]
    delivered_kbps = np.minimum(rate_kbps, demand_kbps)
    return Service(cell, unmet, delivered_kbps, starved * (demand_kbps - delivered_kbps))
