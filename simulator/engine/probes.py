"""Probes: functions from a snapshot of the truth to the rows of a trace."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models.arrays import Floats, Ints, Records, kernel
from ...models.units import to_db
from ..results.traces import Trace
from .clock import US_PER_S
from .ledger import TOTALS, Ledger
from .seats import taken_seats
from .state import State

Columns = Mapping[str, ArrayLike]


class Snapshot:
    """The true network at `time_s`, and its `totals` over the `interval_s` since the last.

    Rows are the connected users of all cells, `noise_mw` is that in one subchannel, and every array
    is a copy. In a probe, use it within the call only, since it reads the engine's live `state`.
    """

    def __init__(self, state: State, time_s: float, interval_s: float, totals: Floats) -> None:
        self._state, self._seats = state, state.seats
        self._rows = taken_seats(state.cells)
        self.time_s, self.interval_s, self._totals = time_s, interval_s, totals
        self.noise_mw = state.deployment.noise_mw

    @property
    def totals(self) -> dict[str, Floats]:
        """[cell] integrals and counts over the interval, such as unserved_s and outages.

        Those that judge demands, as unserved_s does, count a window in the interval where it ends.
        """
        return dict(zip(TOTALS, self._totals.copy(), strict=True))

    def _of_users(self, seats: NDArray[Any]) -> NDArray[Any]:
        return seats.take(self._rows, axis=0)

    @property
    def user(self) -> Ints:
        """[user] the identities of the connected users."""
        return self._of_users(self._seats.id)

    @property
    def cell(self) -> Ints:
        """[user] the serving cell."""
        return self._seats.users["cell"][self._rows].astype(np.int64)

    @property
    def point_m(self) -> Floats:
        """[user, 2]"""
        return self._of_users(self._seats.point_m)

    @property
    def demand_kbps(self) -> Floats:
        """[user]"""
        return self._of_users(self._seats.demand_kbps)

    @property
    def throughput_kbps(self) -> Floats:
        """[user] not limited to the demand."""
        return self._of_users(self._seats.throughput_kbps)

    @property
    def grants(self) -> Records:
        """[user, subchannel] with the fields share, power_mw and mcs."""
        return self._of_users(self._seats.grants)

    @property
    def interference_mw(self) -> Floats:
        """[user, subchannel] without noise."""
        return self._state.reception(self._rows)[1]

    @property
    def gain(self) -> Floats:
        """[user, cell, subchannel] with mean fading. Without any, the last axis is one long."""
        return self._state.true_gain(self._rows)

    @property
    def sinr(self) -> Floats:
        """[user, subchannel] the effective one, as a ratio; 0 where there is no grant."""
        own_gain, interference_mw = self._state.reception(self._rows)
        return np.asarray(self.grants["power_mw"] * own_gain / (interference_mw + self.noise_mw))

    @property
    def sent_mw(self) -> Floats:
        """[cell, subchannel] power × share."""
        return self._state.sent_mw.copy()

    @property
    def mask(self) -> NDArray[np.bool_]:
        """[cell, subchannel]"""
        return self._state.mask.copy()

    @property
    def asleep(self) -> NDArray[np.bool_]:
        """[cell]"""
        return self._state.pilots.asleep.copy()

    @property
    def bias_db(self) -> Floats:
        """[cell]"""
        return self._state.pilots.bias_db.copy()

    @property
    def budget_mw(self) -> Floats:
        """[cell]"""
        return self._state.cells["budget_mw"].copy()


@dataclass(frozen=True)
class Probe:
    """A trace of your own.

    Args:
        name: The trace's, of letters, digits, - and _.
        sample: From a `Snapshot` to columns by name, of equal length or single values. The column
            `time_s` is added.
        period_s: The time to the first sample, and between samples. By default the scenario's
            `probes.period_s`. A last one is taken as the run ends.
    """

    name: str
    sample: Callable[[Snapshot], Columns]
    period_s: float | None = None


class Sampler:
    """The probes that share one period."""

    def __init__(self, state: State, ledger: Ledger, probes: list[tuple[Probe, Trace]]) -> None:
        self._state, self._totals, self._probes = state, ledger.so_far, probes
        self._last_us, self._last = 0, ledger.so_far()

    def sample(self, now_us: int) -> None:
        totals = self._totals()
        since = totals - self._last
        now = Snapshot(self._state, now_us / US_PER_S, (now_us - self._last_us) / US_PER_S, since)
        self._last_us, self._last = now_us, totals
        for probe, trace in self._probes:
            trace.add({"time_s": now.time_s, **probe.sample(now)})


def _users(now: Snapshot) -> Columns:
    point_m, reception = now.point_m, now._state.reception(now._rows)
    over_grants = _over_grants(now._seats.grants, *reception, now.noise_mw, now._rows)
    return {
        "user": now.user,
        "cell": now.cell,
        "x_m": point_m[:, 0],
        "y_m": point_m[:, 1],
        "throughput_kbps": now.throughput_kbps,
        **dict(
            zip(("subchannels", "power_mw", "interference_mw", "sinr_db"), over_grants, strict=True)
        ),
    }


@kernel
def _over_grants(
    grants: Records, own_gain: Floats, interference_mw: Floats, noise_mw: float, seats: Ints
) -> Floats:
    """Each user's shares and power, and its mean interference and SINR: NaN without grants."""
    found = np.empty((4, len(seats)))
    for row in range(len(seats)):
        seat = seats[row]
        shares = power_mw = heard_mw = sinr = 0.0
        for k in range(grants.shape[1]):
            grant, others_mw = grants[seat, k], interference_mw[row, k]
            sent_mw = grant["share"] * grant["power_mw"]
            shares, power_mw = shares + grant["share"], power_mw + sent_mw
            heard_mw += grant["share"] * others_mw
            sinr += sent_mw * own_gain[row, min(k, own_gain.shape[1] - 1)] / (others_mw + noise_mw)
        found[0, row], found[1, row] = shares, power_mw
        found[2, row], found[3, row] = heard_mw / shares, 10 * np.log10(sinr / shares)
    return found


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
    "users": Probe("users", _users),
    "grants": Probe("grants", _grants),
}
