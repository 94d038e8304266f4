"""CQI reports: what users measure, how it travels, and the average that their cell keeps."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import simpy

from ...models.arrays import Floats, Records, index, inline_kernel, lean_kernel
from ..scenario.signalling import Cqi
from .clock import Process, to_us


class Reports(NamedTuple):
    """From `interference_mw` on, seats and subchannels are one axis, for long loops."""

    cells: Records  # [cell]
    users: Records  # [seat]
    gain: Floats  # [seat, link, subchannel]
    interference_mw: Floats  # as it is
    in_flight: Floats  # [report, gain or interference, …]
    reported_gain: Floats
    reported_mw: Floats
    gains_change: bool


def reports_in_flight(cqi: Cqi) -> int:
    return to_us(cqi.delay_ms / 1e3) // to_us(cqi.period_ms / 1e3) + 1


def reporting(
    env: simpy.Environment, exchange_reports: Callable[[int, bool, float], None], cqi: Cqi
) -> Process:
    """All users report together, so one process serves them all."""
    period_us, weight = to_us(cqi.period_ms / 1e3), 1 / cqi.averaging
    late_us, timeout = to_us(cqi.delay_ms / 1e3) % period_us, env.timeout
    for slot in itertools.cycle(range(reports_in_flight(cqi))):
        exchange_reports(slot, True, 0.0 if late_us else weight)
        if late_us:
            yield timeout(late_us)
            exchange_reports(slot, False, weight)
        yield timeout(period_us - late_us)


@lean_kernel
def exchange(reports: Reports, slot: int, measure: bool, weight: float) -> None:
    """Measure into a slot of the ring `in_flight`, and average its oldest report in by `weight`."""
    cells, users, gain, interference_mw, in_flight, reported_gain, reported_mw, gains_change = (
        reports
    )
    oldest, subchannels = (slot + 1) % len(in_flight), len(reported_mw) // len(users)
    for cell in cells:
        first, stop = cell["first"] * subchannels, (cell["first"] + cell["users"]) * subchannels
        for n in range(index(first), index(stop if measure else first)):
            in_flight[slot, 1, n] = interference_mw[n]
        _average(in_flight[oldest, 1, first:stop], reported_mw[first:stop], weight)
        if gains_change:
            for seat in range(cell["first"], cell["first"] + cell["users"] * measure):
                report, own = (
                    in_flight[slot, 0, seat * subchannels :],
                    gain[seat, users[seat]["own"]],
                )
                for k in range(subchannels):
                    report[k] = own[k if len(own) > 1 else 0]
            _average(in_flight[oldest, 0, first:stop], reported_gain[first:stop], weight)


@inline_kernel
def _average(report: Floats, average: Floats, weight: float) -> None:
    for n in range(len(report)):
        # The floor keeps a long silence from decaying into slow, denormal numbers.
        average[n] = max(average[n] + weight * (report[n] - average[n]), 1e-100)
