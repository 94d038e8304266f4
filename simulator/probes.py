"""Probes: functions from a snapshot of the truth to the rows of a trace."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..models.arrays import Floats, Ints, Records
from ..models.units import to_db
from .connections import COUNTS
from .state import State

Totals = dict[str, NDArray[Any]]
"""Integrals and counts for each cell, by name."""

Columns = Mapping[str, ArrayLike]


class Snapshot:
    """The network at one instant, and its totals since the last. Every array is a copy.

    Use it within the probe's call only, since it reads the live state.
    """

    def __init__(self, state: State, time_s: float, interval_s: float, totals: Totals) -> None:
        self._state = state
        self._at = np.nonzero(np.arange(state.seats["id"].shape[1]) < state.cells["users"][:, None])
        self.time_s, self.interval_s, self.totals = time_s, interval_s, totals
        self.noise_mw = state.deployment.noise_mw

    @property
    def user(self) -> Ints:
        """[user] the identities of the connected users."""
        return self._state.seats["id"][self._at]

    @property
    def cell(self) -> Ints:
        """[user] the serving cell."""
        return self._at[0].copy()

    @property
    def point_m(self) -> Floats:
        """[user, 2]"""
        return self._state.seats["point_m"][self._at]

    @property
    def demand_kbps(self) -> Floats:
        """[user]"""
        return self._state.seats["demand_kbps"][self._at]

    @property
    def throughput_kbps(self) -> Floats:
        """[user] not limited to the demand."""
        return self._state.seats["throughput_kbps"][self._at]

    @property
    def grants(self) -> Records:
        """[user, subchannel] with the fields share, power_mw and mcs."""
        return self._state.seats["grants"][self._at]

    @property
    def interference_mw(self) -> Floats:
        """[user, subchannel] without noise."""
        return self._state.seats["interference_mw"][self._at]

    @property
    def gain(self) -> Floats:
        """[user, cell, subchannel] with fading. Without fading, the last axis is one long."""
        return self._state.seats["gain"][self._at]

    @property
    def sinr(self) -> Floats:
        """[user, subchannel] as a ratio; 0 where there is no grant."""
        own_gain = self._state.seats["gain"][(*self._at, self._at[0])]
        signal_mw: Floats = self.grants["power_mw"] * own_gain
        return signal_mw / (self.interference_mw + self.noise_mw)

    @property
    def sent_mw(self) -> Floats:
        """[cell, subchannel] power × share."""
        return self._state.sent_mw.copy()

    @property
    def mask(self) -> NDArray[np.bool_]:
        """[cell, subchannel]"""
        return self._state.mask.copy()

    @property
    def budget_mw(self) -> Floats:
        """[cell]"""
        return self._state.cells["budget_mw"].copy()


@dataclass(frozen=True)
class Probe:
    """Adds the trace `name`. `sample` gives columns of equal length, or single values."""

    name: str
    sample: Callable[[Snapshot], Columns]
    period_s: float | None = None  # by default the scenario's probes.period_s


def _rates(totals: Mapping[str, Any], interval_s: float) -> dict[str, Any]:
    return {
        "users": totals["user_s"] / interval_s,
        "offered_users": totals["offered_s"] / interval_s,
        "unserved_users": totals["unserved_s"] / interval_s,
        "throughput_mbps": totals["delivered_kbit"] / 1e3 / interval_s,
        "uncapped_mbps": totals["uncapped_kbit"] / 1e3 / interval_s,
        "power_mw": totals["energy_mj"] / interval_s,
        **{name: totals[name] for name in (*COUNTS, "messages")},
    }


def _network(now: Snapshot) -> Columns:
    return _rates({name: total.sum() for name, total in now.totals.items()}, now.interval_s)


def _cells(now: Snapshot) -> Columns:
    budget_mw = now.budget_mw
    return {
        "cell": np.arange(len(budget_mw)),
        **_rates(now.totals, now.interval_s),
        "cell_outage": now.totals["congested_s"] / now.interval_s,
        "subchannels": now.mask.sum(axis=1),
        "budget_mw": budget_mw,
    }


def _users(now: Snapshot) -> Columns:
    grants, point_m = now.grants, now.point_m
    share = grants["share"]
    subchannels = share.sum(axis=1)
    with np.errstate(invalid="ignore"):
        weight = share / subchannels[:, None]  # NaN for a user without grants
    return {
        "user": now.user,
        "cell": now.cell,
        "x_m": point_m[:, 0],
        "y_m": point_m[:, 1],
        "throughput_kbps": now.throughput_kbps,
        "subchannels": subchannels,
        "power_mw": (share * grants["power_mw"]).sum(axis=1),
        "interference_mw": (weight * now.interference_mw).sum(axis=1),
        "sinr_db": to_db((weight * now.sinr).sum(axis=1)),
    }


def _grants(now: Snapshot) -> Columns:
    grants = now.grants
    at = row, subchannel = np.nonzero(grants["share"])
    return {
        "user": now.user[row],
        "cell": now.cell[row],
        "subchannel": subchannel,
        **{name: grants[name][at] for name in ("share", "power_mw", "mcs")},
        "interference_mw": now.interference_mw[at],
        "sinr_db": to_db(now.sinr[at]),
    }


BUILT_IN_PROBES = {
    "network": Probe("network", _network),
    "cells": Probe("cells", _cells),
    "users": Probe("users", _users),
    "grants": Probe("grants", _grants),
}
