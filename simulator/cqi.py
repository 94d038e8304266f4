"""CQI reports: what users measure, how it travels, and the average that their cell keeps."""

import itertools
from typing import TYPE_CHECKING

import simpy

from ..models.arrays import Floats, Records, inline_kernel, lean_kernel
from .clock import Process, to_us
from .scenario import Cqi

if TYPE_CHECKING:
    from .state import State


def reports_in_flight(cqi: Cqi) -> int:
    return to_us(cqi.delay_ms / 1e3) // to_us(cqi.period_ms / 1e3) + 1


def reporting(env: simpy.Environment, state: "State", cqi: Cqi) -> Process:
    """All users report together, so one process serves them all."""
    period_us, weight = to_us(cqi.period_ms / 1e3), 1 / cqi.averaging
    late_us = to_us(cqi.delay_ms / 1e3) % period_us
    for slot in itertools.cycle(range(reports_in_flight(cqi))):
        state.exchange_reports(slot, True, 0.0 if late_us else weight)
        if late_us:
            yield env.timeout(late_us)
            state.exchange_reports(slot, False, weight)
        yield env.timeout(period_us - late_us)


@lean_kernel
def exchange(
    cells: Records,
    gain: Floats,
    interference_mw: Floats,
    in_flight: Floats,
    reported_gain: Floats,
    reported_mw: Floats,
    slot: int,
    measure: bool,
    weight: float,
) -> None:
    """Measure into a slot of the ring `in_flight`, and average its oldest report in by `weight`."""
    oldest = (slot + 1) % in_flight.shape[2]
    for cell in range(len(cells)):
        for seat in range(cells[cell]["users"]):
            ring = in_flight[cell, seat]
            if measure:
                _copy(gain[cell, seat, cell], ring[slot, 0])
                _copy(interference_mw[cell, seat], ring[slot, 1])
            _average(ring[oldest, 0], reported_gain[cell, seat], weight)
            _average(ring[oldest, 1], reported_mw[cell, seat], weight)


@inline_kernel
def _copy(measured: Floats, report: Floats) -> None:
    if len(measured) == 1:
        report[:] = measured[0]
    else:
        for k in range(len(report)):
            report[k] = measured[k]


@inline_kernel
def _average(report: Floats, average: Floats, weight: float) -> None:
    for k in range(len(average)):
        # The floor keeps a long silence from decaying into slow, denormal numbers.
        average[k] = max(average[k] + weight * (report[k] - average[k]), 1e-100)
