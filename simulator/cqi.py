"""CQI reports: what users measure, how it travels, and the average that their cell keeps."""

import itertools
from typing import TYPE_CHECKING

import simpy

from ..models.arrays import Floats, Records, lean_kernel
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
    oldest, selective = (slot + 1) % in_flight.shape[2], gain.shape[3] > 1
    for cell in range(len(cells)):
        for seat in range(cells[cell]["users"]):
            for k in range(interference_mw.shape[2]):
                if measure:
                    in_flight[cell, seat, slot, 0, k] = gain[cell, seat, cell, k * selective]
                    in_flight[cell, seat, slot, 1, k] = interference_mw[cell, seat, k]
                news = in_flight[cell, seat, oldest, 0, k] - reported_gain[cell, seat, k]
                reported_gain[cell, seat, k] += weight * news
                news = in_flight[cell, seat, oldest, 1, k] - reported_mw[cell, seat, k]
                # The floor keeps a long silence from decaying into slow, denormal numbers.
                reported_mw[cell, seat, k] = max(reported_mw[cell, seat, k] + weight * news, 1e-100)
