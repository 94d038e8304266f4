"""CQI reports: how users' measurements travel, and the average that their cell keeps."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind, inline_kernel, lean_kernel, unsigned
from ...scenario.keys.signalling import Cqi
from ..clock import to_us
from ..tables.users import UserTable


class _Quantity(NamedTuple):
    """The gain or the interference. Users and subchannels are one axis, for long loops."""

    measured: Floats
    in_flight: Floats  # [report, …] a ring
    average: Floats


class Reports:
    """Unless `gains_change`, only the interference need be reported again."""

    def __init__(self, cqi: Cqi, cells: Records, users: UserTable, gains_change: bool) -> None:
        self._cqi, self._cells, self._users, self._gains_change = cqi, cells, users, gains_change
        self.updates = 0  # of the averages, so far
        reports = to_us(cqi.delay_ms / 1e3) // to_us(cqi.period_ms / 1e3) + 1
        # [gain or interference, report, user, subchannel]
        self._in_flight = np.zeros((2, reports, *users.columns.gain.shape))
        self._bind()
        users.followers.append(self._follow)

    def sending(self, prepare: Callable[[], None]) -> Iterator[int]:
        """For `ticking`. All users report together, so one process serves them all."""
        period_us, weight = to_us(self._cqi.period_ms / 1e3), 1 / self._cqi.averaging
        late_us = to_us(self._cqi.delay_ms / 1e3) % period_us
        for newest in itertools.cycle(range(self._in_flight.shape[1])):
            prepare()
            self._exchange(newest, True, 0.0 if late_us else weight)
            if late_us:
                yield late_us
                self._exchange(newest, False, weight)
            self.updates += 1
            yield period_us - late_us

    def restart(self, users: slice, noise_mw: float) -> float:
        """Put what these users measure in place of their averages and their reports in flight.

        Gives the largest share by which that moves interference plus noise.
        """
        self.updates += 1
        return float(self._restart(users.start, users.stop, noise_mw))

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        moving = self._in_flight[:, :, old]
        if length:
            self._in_flight = np.zeros((*moving.shape[:2], length, moving.shape[3]))
            self._bind()
        self._in_flight[:, :, new] = moving

    def _bind(self) -> None:
        own = self._users.columns
        gain_ring, interference_ring = self._in_flight.reshape(2, -1, own.gain.size)
        gain = _Quantity(own.gain.ravel(), gain_ring, own.reported_gain.ravel())
        rest = _Quantity(own.interference_mw.ravel(), interference_ring, own.reported_mw.ravel())
        self._restart = bind(_restart, [gain, rest, own.gain.shape[1]], 0, 0, 0.0)
        changing = (rest, gain) if self._gains_change else (rest,)
        self._exchange = bind(_exchange, [changing, self._cells, own.gain.shape[1]], 0, True, 0.0)


@lean_kernel
def _exchange(
    quantities: tuple[_Quantity, ...], cells: Records, subchannels: int,
    newest: int, send: bool, weight: float,
) -> None:  # fmt: skip
    """Send a report into one place of the ring, and average its oldest in by `weight`."""
    for measured, in_flight, average in quantities:
        oldest = (newest + 1) % len(in_flight)
        for cell in cells:
            first, stop = cell["first"] * subchannels, (cell["first"] + cell["users"]) * subchannels
            for n in range(unsigned(first), unsigned(stop if send else first)):
                in_flight[newest, n] = measured[n]
            _average_in(in_flight[oldest, first:stop], average[first:stop], weight)


@inline_kernel
def _average_in(report: Floats, average: Floats, weight: float) -> None:
    for n in range(len(report)):
        # The floor keeps a long silence from decaying into slow, denormal numbers.
        average[n] = max(average[n] + weight * (report[n] - average[n]), 1e-100)


@lean_kernel
def _restart(
    gain: _Quantity, rest: _Quantity, subchannels: int, first: int, stop: int, noise_mw: float
) -> float:
    moved = 0.0
    for n in range(first * subchannels, stop * subchannels):
        moved = max(moved, abs((rest.measured[n] + noise_mw) / (rest.average[n] + noise_mw) - 1))
        for measured, in_flight, average in (gain, rest):
            average[n] = measured[n]
            for report in range(len(in_flight)):
                in_flight[report, n] = measured[n]
    return moved
