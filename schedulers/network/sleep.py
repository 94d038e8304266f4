"""Cell sleep: switches off the cells that the others can stand in for, and wakes them in need."""

from typing import NamedTuple

import numpy as np

from ...models.access import allowed_cells
from ...models.support.arrays import Bools, Floats, Ints
from ...models.units import from_db
from ..api.plan import Plan
from ..api.strategy import parameter
from ..api.views import Network
from ..common.bounded import ReportsBound, need_everywhere
from ..common.forecast import Forecast, Outlook

_SURVEY_LINKS = 1e6  # A larger survey is thinned.
_UNCHANGED = 1.02  # Any sleeper shifts the interference on all cells a little.


class Sleep(ReportsBound):
    """Puts cells to sleep while coverage holds and the rest have room, and wakes them for load."""

    period_s: float = parameter(0.5, "Time between looks at the load", ge=1e-6, le=1e9)
    sleep_load: float = parameter(
        0.5, "A cell may sleep if that takes no other above this load", ge=0, le=10
    )
    wake_load: float = parameter(
        0.7, "A cell above this load wakes those that would relieve it", gt=0, le=10
    )
    hold_s: float = parameter(
        10.0,
        "Time between searches for cells to sleep, and a woken cell's least stay",
        ge=0,
        le=1e9,
    )
    coverage_loss: float = parameter(
        0.01, "Share of the surveyed places that may lose coverage", ge=0, le=1
    )
    min_snr_db: float = parameter(
        -6.0, "A place is covered by an RSRP this far above the noise", ge=-100, le=100
    )

    def start(self, network: Network) -> None:
        self._coverage = _Coverage(network, self.min_snr_db)
        self._search_s = 0.0
        self._held_until_s = np.zeros(len(network.cells))

    def plan(self, network: Network) -> Plan | None:
        forecast = Forecast(network)
        self._in_equal_shares = forecast.shares_equally
        heard_mw = forecast.gain * network.nominal_power_mw * from_db(network.bias_db)
        heard_mw *= forecast.allowed
        woken = self._to_wake(forecast, heard_mw, network.asleep)
        self._held_until_s[woken] = network.now_s + network.stations.wake_s[woken] + self.hold_s
        asleep = network.asleep & ~woken
        if network.now_s >= self._search_s:
            self._search_s = network.now_s + self.hold_s
            asleep = self._with_more_asleep(network, forecast, heard_mw, asleep)
        return Plan(asleep=asleep) if (asleep != network.asleep).any() else None

    def _to_wake(self, forecast: Forecast, heard_mw: Floats, asleep: Bools) -> Bools:
        """The sleepers that take most load off strained cells, until those have room again."""
        now, users = forecast.now, np.arange(len(heard_mw))
        need, woken = np.minimum(now.need, 1), np.zeros(len(asleep), bool)
        prefers = heard_mw > heard_mw[users, now.serving, None]  # [user, cell]
        # Help that is on its way counts, or each look would wake yet another cell.
        stays = np.asarray(~prefers[:, ~asleep & ~forecast.on].any(axis=1))
        while True:
            strained = self._strain(now, stays) > self.wake_load
            relief = (need * stays * strained[now.serving]) @ prefers * asleep
            if not relief.any():
                return woken
            woken[relief.argmax()] = True
            stays &= ~prefers[:, relief.argmax()]

    def _with_more_asleep(
        self, network: Network, forecast: Forecast, heard_mw: Floats, asleep: Bools
    ) -> Bools:
        """Try each cell once, always the one that the survey would miss least."""
        outlook, untried = forecast.now, ~asleep & (self._held_until_s <= network.now_s)
        missed, lost, server, stand_in = self._coverage.without_each(~asleep)
        while (untried := untried & (lost <= self.coverage_loss)).any():
            cell = np.flatnonzero(untried)[missed[untried].argmin()]
            untried[cell] = False
            trial = asleep | (np.arange(len(asleep)) == cell)
            if not (on := forecast.on & ~trial).any():
                break
            if not (left_mw := heard_mw * on).any(axis=1).all():
                continue  # All other cells are closed to some user.
            best = left_mw.argmax(axis=1)
            after = forecast.after(np.where(on[outlook.serving], outlook.serving, best))
            before_w = _mains_w(network, forecast, outlook, asleep)
            saves = _mains_w(network, forecast, after, trial) < before_w
            if saves and self._has_room(outlook, after, stand_in[server == cell]):
                asleep, outlook = trial, after
                missed, lost, server, stand_in = self._coverage.without_each(~asleep)
        return asleep

    def _has_room(self, before: Outlook, after: Outlook, stand_ins: Ints) -> bool:
        """A cell that is above `sleep_load` already may stay so, if it gets no new users.

        Even an empty sleeper passes on the users that are yet to come, to its `stand_ins`.
        """
        room = min(self.sleep_load, self.wake_load)  # or the cell would be woken at once
        most = np.maximum(self._strain(before) * _UNCHANGED, room)
        most[after.serving[after.serving != before.serving]] = room
        strain = self._strain(after)
        return bool((strain <= most).all() and strain[stand_ins].sum() <= room * len(stand_ins))

    def _strain(self, outlook: Outlook, counted: Bools | bool = True) -> Floats:
        """[cell] the load of these users. One that its cell cannot serve counts as a whole cell.

        Where users get equal shares, each takes as much as the neediest must have.
        """
        serving, cells = outlook.serving, len(outlook.load)
        need = np.minimum(outlook.need, 1) * counted
        if self._in_equal_shares:
            np.maximum.at(most := np.zeros(cells), serving, need)
            need = most[serving] * (need > 0)
        return np.bincount(serving, need, cells).astype(float)

    def _bound(self, forecast: Forecast, served: int) -> dict[str, int]:
        """The fewest cells that could serve as many users, even without any interference."""
        from ..solvers.association import fewest_awake

        need = need_everywhere(forecast, np.zeros(len(forecast.on)))
        return {
            "snapshots": 1,
            "awake": int(forecast.on.sum()),
            "awake_at_best": fewest_awake(need, served),
        }


class _Missing(NamedTuple):
    """What the survey would show if each cell slept too."""

    slower: Floats  # [cell] the time that a bit would take more
    lost: Floats  # [cell] the share of places without coverage
    server: Ints  # [place]
    stand_in: Ints  # [place] the next best cell


class _Coverage:
    """The operator's survey, as each cell's RSRP over the noise at each place.

    A place counts on no closed site but the one that covers it.
    """

    def __init__(self, network: Network, min_snr_db: float) -> None:
        gain, cell = np.concatenate(network.coverage_gain), network.cells[0]
        pilot_mw = network.nominal_power_mw / len(cell.mask)
        csg = np.repeat(network.csg, list(map(len, network.coverage_gain)))
        kept = slice(None, None, 1 + int(gain.size // _SURVEY_LINKS))
        self._snr = gain[kept] * allowed_cells(network.csg, csg[kept]) * pilot_mw / cell.noise_mw
        self._least = max(from_db(min_snr_db), 0 if cell.link.shannon_khz else cell.link.sinr[0])
        self._covered = self._snr.max(axis=1) >= self._least

    def without_each(self, awake: Bools) -> _Missing:
        snr = self._snr * awake
        best = np.arange(len(snr)), snr.argmax(axis=1)
        first, snr[best] = snr[best], 0.0
        next_best = snr.argmax(axis=1)
        second = snr[best[0], next_best]
        slower = 1 / np.log1p(second + 1e-9) - 1 / np.log1p(first + 1e-9)
        lost_already = (self._covered & (first < self._least)).sum()
        lost = np.bincount(best[1], (first >= self._least) & (second < self._least), len(awake))
        missed = np.bincount(best[1], slower, len(awake)).astype(float)
        return _Missing(missed, (lost_already + lost) / len(snr), best[1], next_best)


def _mains_w(network: Network, forecast: Forecast, outlook: Outlook, asleep: Bools) -> float:
    own, radiated_w = network.stations, outlook.duty * forecast.limit_mw.sum(axis=1) / 1e3
    return float(np.where(asleep, own.sleep_w, own.idle_w + own.slope * radiated_w).sum())
