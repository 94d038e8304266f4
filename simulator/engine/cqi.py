"""CQI reports: what users measure, how it travels, and the average that their cell keeps."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...models.arrays import Floats, Records, index, inline_kernel, lean_kernel
from ..scenario.signalling import Cqi
from .clock import to_us


class Reports(NamedTuple):
    """From `interference_mw` on, seats and subchannels are one axis, for long loops."""

    cells: Records  # [cell]
    users: Records  # [seat]
    own_fading: Floats  # [seat, subchannel]; the last axis is empty without fading
    interference_mw: Floats  # as it is
    in_flight: Floats  # [report, gain or interference, …]
    reported_gain: Floats
    reported_mw: Floats
    gains_change: bool


def reports_in_flight(cqi: Cqi) -> int:
    return to_us(cqi.delay_ms / 1e3) // to_us(cqi.period_ms / 1e3) + 1


def reporting(exchange_reports: Callable[[int, bool, float], None], cqi: Cqi) -> Iterator[int]:
    """For `ticking`. All users report together, so one process serves them all."""
    period_us, weight = to_us(cqi.period_ms / 1e3), 1 / cqi.averaging
    late_us = to_us(cqi.delay_ms / 1e3) % period_us
    for slot in itertools.cycle(range(reports_in_flight(cqi))):
        exchange_reports(slot, True, 0.0 if late_us else weight)
        if late_us:
            yield late_us
            exchange_reports(slot, False, weight)
        yield period_us - late_us


@lean_kernel
def exchange(reports: Reports, slot: int, measure: bool, weight: float) -> None:
    """Measure into a slot of the ring `in_flight`, and average its oldest report in by `weight`."""
    cells, users, _, interference_mw, in_flight, reported_gain, reported_mw, gains_change = reports
    oldest, subchannels = (slot + 1) % len(in_flight), len(reported_mw) // len(users)
    for cell in cells:
        first, stop = cell["first"] * subchannels, (cell["first"] + cell["users"]) * subchannels
        for n in range(index(first), index(stop if measure else first)):
            in_flight[slot, 1, n] = interference_mw[n]
        _average(in_flight[oldest, 1, first:stop], reported_mw[first:stop], weight)
        if gains_change:
            for seat in range(cell["first"], cell["first"] + cell["users"] * measure):
                for k in range(subchannels):
                    in_flight[slot, 0, index(seat * subchannels + k)] = _gain(reports, seat, k)
            _average(in_flight[oldest, 0, first:stop], reported_gain[first:stop], weight)


@lean_kernel
def restart(reports: Reports, first: int, stop: int, noise_mw: float) -> float:
    """Put the truth in place of these seats' averages and reports on their way.

    Gives the largest share by which that moves interference plus noise.
    """
    subchannels, moved = len(reports.reported_mw) // len(reports.users), 0.0
    for seat in range(first, stop):
        for k in range(subchannels):
            n, gain = seat * subchannels + k, _gain(reports, seat, k)
            true_mw = reports.interference_mw[n]
            moved = max(moved, abs((true_mw + noise_mw) / (reports.reported_mw[n] + noise_mw) - 1))
            reports.reported_gain[n], reports.reported_mw[n] = gain, true_mw
            for slot in range(len(reports.in_flight)):
                reports.in_flight[slot, 0, n], reports.in_flight[slot, 1, n] = gain, true_mw
    return moved


@inline_kernel
def _gain(reports: Reports, seat: int, k: int) -> float:
    fading = reports.own_fading[index(seat), index(k)] if reports.own_fading.shape[1] else 1.0
    return float(reports.users[index(seat)]["gain"] * fading)


@inline_kernel
def _average(report: Floats, average: Floats, weight: float) -> None:
    for n in range(len(report)):
        # The floor keeps a long silence from decaying into slow, denormal numbers.
        average[n] = max(average[n] + weight * (report[n] - average[n]), 1e-100)
