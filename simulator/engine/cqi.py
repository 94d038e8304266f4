"""CQI reports: what users measure, how it travels, and the average that their cell keeps."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import simpy

from ...models.arrays import Floats, Records, inline_kernel, lean_kernel
from ..scenario.signalling import Cqi
from .clock import Process, to_us


class Reports(NamedTuple):
    """All arrays but `gain` have seats and subchannels as one axis, so that the loops are long."""

    cells: Records  # [cell]
    gain: Floats  # [source cell, cell, seat, subchannel]
    interference_mw: Floats  # [cell, n] as it is
    in_flight: Floats  # [report, gain or interference, cell, n]
    reported_gain: Floats  # [cell, n]
    reported_mw: Floats  # [cell, n]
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
    cells, gain, interference_mw, in_flight, reported_gain, reported_mw, gains_change = reports
    oldest, subchannels = (slot + 1) % len(in_flight), in_flight.shape[3] // gain.shape[2]
    for cell in range(len(cells)):
        size = cells[cell]["users"] * subchannels
        for n in range(size if measure else 0):
            in_flight[slot, 1, cell, n] = interference_mw[cell, n]
        _average(in_flight[oldest, 1, cell, :size], reported_mw[cell], weight)
        if gains_change:
            for seat in range(cells[cell]["users"] if measure else 0):
                report, own = in_flight[slot, 0, cell, seat * subchannels :], gain[cell, cell, seat]
                for k in range(subchannels):
                    report[k] = own[k if len(own) > 1 else 0]
            _average(in_flight[oldest, 0, cell, :size], reported_gain[cell], weight)


@inline_kernel
def _average(report: Floats, average: Floats, weight: float) -> None:
    for n in range(len(report)):
        # The floor keeps a long silence from decaying into slow, denormal numbers.
        average[n] = max(average[n] + weight * (report[n] - average[n]), 1e-100)
