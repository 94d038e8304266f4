"""The slotted air interface. One SimPy process runs all slots up to the next event in one go."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ....models.link.throughput import ROUNDING
from ....models.support.arrays import Ints, Records
from ....models.support.jit import bind
from ....schedulers.api.slot import Slot, SlotArrays
from ....schedulers.api.strategy import SlotScheduler
from ...results.packets import LOST, UNFINISHED
from ...results.traces import Trace
from ...world.streams import Purpose, stream
from ..clock import US_PER_S, Process, to_us
from ..control.calls import Calls
from ..metrics.totals import count_time_of
from ..radio.air import Departure
from ..radio.fading import fade_all
from ..radio.network import RadioNetwork
from ..tables.columns import read_only
from ..tables.users import User
from . import averages, link_adaptation
from .flows import NONE, FlowTable
from .packet_source import PacketSource
from .scheduling import SlotRunner, slot_runner
from .state import COUNTERS, Slotted, make_grid, make_rules

_GRID_SLOTS, _GRID_CELLS = 80, 64  # in the trace `grid`


class SlottedAir:
    """Without a slot `scheduler`, users take turns by the shares that their cells grant."""

    def __init__(
        self,
        network: RadioNetwork,
        scheduler: SlotScheduler | None,
        calls: Calls,
        traces: Mapping[str, Trace],
    ) -> None:
        self._env, self._network, self._scheduler = network.env, network, scheduler
        self._calls, self._traces, self.queues = calls, traces, self
        deployment, cells = network.deployment, network.cells
        scenario, curves = deployment.scenario, deployment.block_link
        processes = scenario.slots.harq_processes or (16 if scenario.radio.standard == "nr" else 8)
        self._flows = FlowTable(network.users, processes, scenario.seed)
        self._source = PacketSource(network.env, deployment, self._flows, traces.get("packets"))
        timing = scenario.slot_us, scenario.warmup_s, scheduler.window_s if scheduler else None
        self._s = Slotted(
            *(cells, network.users.columns, network.links.columns, self._flows.columns),
            packets=self._source.pool.packets,
            grid=make_grid(cells, by_shares=not scheduler),
            curves=curves._replace(group_blocks=curves.group_blocks.copy()),  # Turns change it.
            rules=make_rules(scenario.slots, scenario.link, *timing, deployment.noise_mw),
            counters=np.zeros(1, COUNTERS),
            number=np.zeros((1, 1), np.int64),
            waiting=np.zeros(1, np.int64),
            scratch=np.zeros((3, network.links.columns.samples.shares.size)),
        )
        self._rng = stream(scenario.seed, Purpose.SLOT_SCHEDULER)
        self._next, self._end = 0, to_us(scenario.duration_s) // scenario.slot_us
        self._quantised_at = -1  # the reports' `updates`
        by_reference = scenario.cqi.interference == "pilots"
        self._measured_mw = cells.sent_mw.copy() if by_reference else cells.sent_mw
        for cell in range(deployment.cells if scheduler else 0):
            self._follow_budget(cell)
        self._follow_transmitters()
        self._bind()

    def start(self) -> None:
        self._env.process(self._running())

    def join(self, user: User) -> None:
        arrives = user.came_from < 0
        if arrives:
            self._flows.add(user, self._source.kind_of(user), self._network.now_us)
        until_us = user.interrupted_until_us * (user.interrupted_until_us > self._env.now)
        self._flows.enter_cell(user, silent_until=math.ceil(until_us / self._s.rules.slot_us))
        if arrives and user.bearers[0].flow.kind != "full-buffer":
            self._network.users.columns.state["has_packets"][user.index] = True
            self._env.process(self._source.offering(user))
        self._flows_changed()
        self.measure(np.array([user.index]))

    def leave(self, user: User, why: Departure) -> None:
        """Its packets follow it in a handover, and are lost if it is dropped."""
        if why != "handover":
            fate = UNFINISHED if why == "completed" else LOST
            self._source.abandon(user, self._s.users.state, fate)
            self._flows.remove(user)
            self._flows_changed()

    def release(self, user: User) -> None:
        if user.index is not None:
            self._source.abandon(user, self._s.users.state, UNFINISHED)
        self._source.release(user)

    def move(self, users: Ints) -> None:
        """Each transport block and each report reads the links as they are then."""

    def grant(self, cell: int, grants: Records) -> int:
        self._quantised_at = -1  # The cell's power may have changed.
        if not self._scheduler:
            return self._expect_grants(cell, grants)
        self._follow_budget(cell)
        self._network.grants(cell)[:] = grants  # They only show the past, but keep to the plan.
        return 0

    def silence(self, cells: Ints) -> None:
        """Users measure a mean over past slots, so what these cells sent there is forgotten."""
        for cell in cells.tolist():
            self.grant(cell, np.zeros_like(self._network.grants(cell)))
        self._s.cells.sent_mw[cells] = self._s.grid.unreported_mw[cells] = 0.0
        self._follow_transmitters()

    def integrate(self, first: int, stop: int) -> None:
        """Each slot counts its own bits and energy."""
        count_time_of(self._s.cells.state, first, stop, self._network.now_us)

    def measure(self, users: Ints) -> None:
        self._measure(users, self._network.now_us)

    def prepare_reports(self) -> None:
        self._average()
        self._follow_transmitters()
        self.measure(self._network.users.indices)

    def observe(self, users: Ints) -> None:
        if self._network.fades:
            fade_all(self._s.links, users, self._network.now_us)
            self.measure(users)

    def summary(self) -> dict[str, Any]:
        s, own = self._s, self._s.counters[0]
        if self._scheduler and own["any_waiting"] and not own["any_sent"]:
            cause = "are all its priorities -inf, or all users out of range"
            self._calls.warn_of_silence("cell", "allocated", cause)
        slots, tries = max(self._next - s.rules.counted_from, 0), own["first_tries"]
        blocks = slots * len(s.cells.state) * s.curves.group_blocks.sum()
        return {
            "block_error_pct": float(100 * own["first_failures"] / tries) if tries else None,
            "resource_use_pct": float(100 * own["blocks_used"] / blocks) if blocks else None,
            **self._source.summary(self._traces.get("delays")),
        }

    def view(self) -> Slot:
        self._quantise_new_reports()
        *columns, length_ms = self._arrays()
        slot = Slot._make([*map(read_only, columns), length_ms])
        slot.rng = self._rng
        return slot

    def set_weight(self, user: User, weight: float) -> None:
        self._flows.columns.weight[self._flows.of(user)] = weight

    def _running(self) -> Process:
        env, slot_us, file_done = self._env, self._s.rules.slot_us, self._s.counters["file_done"]
        grid_from = self._end - _GRID_SLOTS * ("grid" in self._traces)
        while self._next < self._end:
            while env.peek() <= env.now:  # All else of this instant goes first.
                yield env.timeout(0)
            if self._s.packets is not self._source.pool.packets:
                self._bind()
            if self._scheduler:
                self._quantise_new_reports()
            first, until = self._next, -int(-min(env.peek(), self._end * slot_us) // slot_us)
            self._next = self._runner(first, min(until, max(grid_from, first + 1)))
            if first >= grid_from:
                self._trace_grid(first)
            finished = self._with_their_files() if file_done[0] else ()
            yield env.timeout(self._next * slot_us - env.now)
            for user in finished:
                user.finish()

    @cached_property
    def _runner(self) -> SlotRunner:
        return slot_runner(self._s, self._scheduler, self._arrays(), self.view, self._calls)

    def _arrays(self) -> SlotArrays:
        return self._flows.view(self._s.number, self._s.rules.slot_us / 1e3)

    def _quantise_new_reports(self) -> None:
        if self._quantised_at != self._network.reports.updates:
            self._quantised_at = self._network.reports.updates
            self._quantise()

    def _follow_budget(self, cell: int) -> None:
        """Without the short group, a mask's subchannels are wider than the mean, and get less."""
        s = self._s
        limit_mw, blocks = s.cells.limit_mw[cell], self._network.deployment.block_link.group_blocks
        true_mw, budget_mw = limit_mw @ blocks / blocks.mean(), limit_mw.sum()
        over = true_mw > budget_mw * (1 + ROUNDING)
        s.grid.power_mw[cell] = limit_mw * (budget_mw / true_mw if over else 1.0)
        if not self._env.now:  # The first reports expect it to use that power.
            s.cells.sent_mw[cell] = s.grid.power_mw[cell] * ~self._network.reference.asleep[cell]

    def _follow_transmitters(self) -> None:
        network, cells = self._network, len(self._s.cells.state)
        if not network.neighbours.keeps_all:
            network.neighbours.fill_zones(network.cells.sent_mw)
            self._s.grid.sent_mw[cells:] = network.cells.sent_mw[cells:]
        if self._measured_mw is not network.cells.sent_mw:
            self._measured_mw[:] = network.reference.sent_mw

    def _flows_changed(self) -> None:
        s = self._s
        s.counters["flows"] = len(self._flows.users)
        vars(self).pop("_runner", None)
        if s.flows is not self._flows.columns or s.users is not self._network.users.columns:
            self._bind()

    def _bind(self) -> None:
        """Call this when any table has new columns."""
        network, flows = self._network, self._flows.columns
        s = self._s = self._s._replace(
            users=network.users.columns,
            links=network.links.columns,
            flows=flows,
            packets=self._source.pool.packets,
            waiting=np.zeros(len(flows.state), np.int64),
        )
        vars(self).pop("_runner", None)
        self._average = bind(averages.average_slots, [s, bool(self._scheduler)])
        self._quantise = bind(link_adaptation.quantise, [s])
        self._measure = network.meter(self._measured_mw, anew=True)
        if not self._scheduler:
            fixed = [s.cells, s.users, len(network.deployment.link.sinr)]
            self._expect_grants: Callable[..., int] = bind(
                averages.expect_grants, fixed, 0, s.users.grants
            )

    def _with_their_files(self) -> list[User]:
        self._s.counters["file_done"], users = 0, self._flows.users
        flows = self._flows.columns.state[: len(users)]
        done = flows["one_file"] & (flows["oldest"] == NONE) & (flows["offered"] > 0)
        return [users[flow] for flow in np.flatnonzero(done)]

    def _trace_grid(self, number: int) -> None:
        s = self._s
        cell, subchannel = np.nonzero(s.grid.owner[:_GRID_CELLS] != NONE)
        flows = s.grid.owner[cell, subchannel]
        harq = s.flows.harq[flows]
        blocks = harq[np.arange(len(flows)), harq["answer_slot"].argmax(axis=1)]
        self._traces["grid"].add(
            {
                "time_s": number * s.rules.slot_us / US_PER_S,
                "cell": cell,
                "subchannel": subchannel,
                "user": s.flows.user[flows],
                "mcs": blocks["mcs"].copy(),
                "tries": blocks["tries"].copy(),
            }
        )
