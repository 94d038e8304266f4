"""What users measure for their reports: the mean over past slots, and for each of a cycle."""

from collections.abc import Callable

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import lean_kernel
from ..clock import to_us
from ..metrics.causes import assessment_period_us, assessor
from ..radio.network import RadioNetwork
from ..tables.users import Users
from .mimo.antennas import Antennas
from .tables.state import Cycle


class Measuring:
    def __init__(self, network: RadioNetwork, antennas: Antennas | None, phases: int) -> None:
        self._network, self._antennas, sent_mw = network, antennas, network.cells.sent_mw
        self._scenario = network.deployment.scenario
        self._by_reference = self._scenario.cqi.interference == "pilots"
        self._measured_mw = sent_mw.copy() if self._by_reference else sent_mw
        self._phases = phases = 1 if self._by_reference else phases
        self._sent_mw = sent_mw[None] if phases == 1 else np.tile(sent_mw, (phases, 1, 1))
        self._unreported_mw = np.zeros((phases, *network.cells.mask.shape))
        self._unreported = np.zeros(phases, np.int64)
        self._first_cycle, self._next_assessment = phases > 1, 0.0
        assessment_us = assessment_period_us(self._scenario)
        self._assessment_slots = assessment_us / self._scenario.slot_us
        window_us = max(to_us(self._scenario.traffic.window_s), assessment_us)
        self._judged_us = 2 * (window_us + network.reports.period_us)  # this window, and the next
        network.reports.set_phases(phases)
        if antennas:
            antennas.set_phases(phases)
        self._follow_transmitters()

    def bind(self) -> Cycle:
        """Call this when the user table has new columns."""
        network, reports = self._network, self._network.reports
        self._meter = self._meter_of(self._measured_mw, network.users.columns, 0)
        self._phase_meters = [
            (own.gain, self._meter_of(self._sent_mw[phase], own, phase))
            for phase, own in enumerate(reports.phases)
        ]
        own = network.users.columns
        measured = (
            reports.measured if reports.phases else (own.gain[None], own.interference_mw[None])
        )
        rank_share = self._antennas.measured_rank_share if self._antennas else None
        self.assess = assessor(network, measured[0], measured[1], rank_share)
        return Cycle(*reports.by_phase, self._sent_mw, self._unreported_mw, self._unreported)

    def restart(self, users: Ints) -> None:
        """Measure for users whose reports will then start anew."""
        self.measure(users)
        if self._antennas:
            self._antennas.restart(users)

    def measure(self, users: Ints, apart: bool = True) -> None:
        network = self._network
        self._meter(users, network.now_us)
        for gain, meter in self._phase_meters if apart else ():
            if not network.fades:  # Then a meter leaves it alone.
                gain[users] = network.users.columns.gain[users]
            meter(users, network.now_us)

    def report(self, slots: int, busy_within: Callable[[int], Ints]) -> None:
        """After so many slots since the start, whose means are up to date.

        `busy_within` gives the users that have data within so many µs of now. No other user's
        report will be read before it is replaced, nor its assessment before its verdicts are in.
        """
        self._follow_transmitters()
        if slots >= self._next_assessment:
            self._next_assessment = slots + self._assessment_slots
            self.measure(users := busy_within(self._judged_us))
            self.assess(users, slots > 0)  # The first reports are a guess.
        else:
            self.measure(busy_within(0))
        if self._antennas:
            self._antennas.send_reports()
        if self._first_cycle and slots >= self._phases:
            # The first users had only a guess, which would linger long in their averages.
            self._first_cycle, everyone = False, slice(0, len(self._network.users.columns.id))
            self._network.reports.restart(everyone, self._network.deployment.noise_mw)
            if self._antennas:
                self._antennas.restart(self._network.users.indices)

    def expect(self, cells: Ints, power_mw: float | Floats) -> None:
        """Forget what these cells have sent. Until the next report, users measure this power."""
        self._network.cells.sent_mw[cells] = self._sent_mw[:, cells] = power_mw
        self._unreported_mw[:, cells] = 0.0
        self._follow_transmitters()

    def _meter_of(self, sent_mw: Floats, into: Users, phase: int) -> Callable[[Ints, int], None]:
        if self._antennas:
            return self._antennas.meter(sent_mw, into, phase)
        return self._network.meter(sent_mw, True, into)

    def _follow_transmitters(self) -> None:
        network = self._network
        if not network.neighbours.keeps_all:
            for sent_mw in (network.cells.sent_mw, *(self._sent_mw if self._phases > 1 else ())):
                network.neighbours.fill_zones(sent_mw)
        if self._by_reference:
            self._measured_mw[:] = network.reference.sent_mw


@lean_kernel
def list_busy_users(
    contexts: Records, flows: Records, counters: Records, listed: Ints, since: int, until_us: int
) -> int:
    """Those with data from the slot `since` until that time; the others rest. Gives how many."""
    for own in contexts[: counters[0]["contexts"]]:
        own["rests"] = own["busy_slot"] < since
    for flow in flows[: counters[0]["flows"]]:
        if flow["full"] or flow["coming_us"] <= until_us:
            contexts[flow["context"]]["rests"] = False
    count = 0
    for own in contexts[: counters[0]["contexts"]]:
        listed[count], count = own["user"], count + (not own["rests"])
    return count
