"""CQI reports: how users' measurements travel, and the average that their cell keeps."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind, inline_kernel, lean_kernel, unsigned
from ...scenario.schema import Scenario
from ..clock import to_us
from ..tables.users import UserTable

_MEASURED = "gain", "interference_mw", "reported_gain", "reported_mw"


class _Quantity(NamedTuple):
    """The gain or the interference. Users and subchannels are one axis, for long loops."""

    measured: Floats
    in_flight: Floats  # [report, …] a ring
    average: Floats


def report_times_us(scenario: Scenario) -> tuple[int, int]:
    """The first report's, and their period. With TDD, both are raised to meet only uplink slots."""
    period_us, has_uplink = to_us(scenario.cqi.period_ms / 1e3), scenario.symbols(uplink=True) > 0
    if has_uplink.all():
        return 0, period_us
    first, slots = int(has_uplink.argmax()), math.ceil(period_us / scenario.slot_us)
    while not has_uplink.take(first + slots * np.arange(len(has_uplink)), mode="wrap").all():
        slots += 1
    return first * scenario.slot_us, slots * scenario.slot_us


class Reports:
    """Unless `gains_change`, only the interference need be reported again.

    Beside the mean over all slots, users may report each phase of a cycle of slots apart. Each of
    those `phases` is the user table, with columns of its own for what is measured and reported.
    The `uplink` has only those, since the table's columns are the downlink's.
    """

    def __init__(
        self, scenario: Scenario, cells: Records, users: UserTable,
        gains_change: bool, uplink: bool = False,
    ) -> None:  # fmt: skip
        self._cqi, self._cells, self._users = scenario.cqi, cells, users
        self._gains_change, self._uplink = gains_change, uplink
        self.updates = 0  # of the averages, so far
        self.first_us, self.period_us = report_times_us(scenario)
        self.delay_us = to_us(scenario.cqi.delay_ms / 1e3)
        self._ring = self.delay_us // self.period_us + 1
        self.set_phases(1)
        users.followers.append(self._follow)

    def set_phases(self, phases: int) -> None:
        """Before any user has come. A cycle of one slot needs nothing of its own."""
        apart, shape = phases * (phases > 1 or self._uplink), self._users.columns.gain.shape
        self._apart: Floats = np.zeros((len(_MEASURED), apart, *shape))
        # [the mean and then each phase, gain or interference, report, user, subchannel]
        self._in_flight: Floats = np.zeros((apart + (not self._uplink), 2, self._ring, *shape))
        self._bind()

    @property
    def by_phase(self) -> tuple[Floats, Floats]:
        """[phase, user, subchannel] the reported gain and interference."""
        own = self._users.columns
        if not self.phases:
            return own.reported_gain[None], own.reported_mw[None]
        return self._apart[-2], self._apart[-1]

    @property
    def measured(self) -> Floats:
        """[gain or interference, phase, user, subchannel] for the next reports of the `phases`."""
        return self._apart[:2]

    def sending(self, prepare: Callable[[], None]) -> Iterator[int]:
        """For `ticking`. All users report together, so one process serves them all."""
        period_us, weight = self.period_us, 1 / self._cqi.averaging
        late_us = self.delay_us % period_us
        if self.first_us:
            yield self.first_us
        for newest in itertools.cycle(range(self._ring)):
            prepare()
            for exchange in self._exchanges:
                exchange(newest, True, 0.0 if late_us else weight)
            if late_us:
                yield late_us
                for exchange in self._exchanges:
                    exchange(newest, False, weight)
            self.updates += 1
            yield period_us - late_us

    def restart(self, users: slice, noise_mw: float) -> float:
        """Put what these users measure in place of their averages and their reports in flight.

        Gives the largest share by which that moves interference plus noise.
        """
        self.updates += 1
        return float(
            max([restart(users.start, users.stop, noise_mw) for restart in self._restarts])
        )

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        self._in_flight = _moved(self._in_flight, old, new, length)
        if self.phases or length:
            self._apart = _moved(self._apart, old, new, length)
        if length:
            self._bind()

    def _bind(self) -> None:
        whole, self._restarts, self._exchanges = self._users.columns, [], []
        self.phases = [
            whole._replace(**dict(zip(_MEASURED, columns, strict=True)))
            for columns in self._apart.swapaxes(0, 1)
        ]
        tables = self.phases if self._uplink else [whole, *self.phases]
        for own, rings in zip(tables, self._in_flight, strict=True):
            gain_ring, rest_ring = rings.reshape(2, -1, own.gain.size)
            gain = _Quantity(own.gain.ravel(), gain_ring, own.reported_gain.ravel())
            rest = _Quantity(own.interference_mw.ravel(), rest_ring, own.reported_mw.ravel())
            changing, width = (rest, gain) if self._gains_change else (rest,), own.gain.shape[1]
            self._restarts.append(bind(_restart, [gain, rest, width], 0, 0, 0.0))
            self._exchanges.append(bind(_exchange, [changing, self._cells, width], 0, True, 0.0))


def _moved(values: Floats, old: Ints, new: Ints, length: int) -> Floats:
    """[…, user, subchannel] after those users have moved, into longer columns if `length` says."""
    if len(old) == 1:  # A plain index costs less than a list of one.
        old, new = old[0], new[0]
    moving = values[..., old, :]
    if length:
        values = np.zeros((*values.shape[:-2], length, values.shape[-1]))
    values[..., new, :] = moving
    return values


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
