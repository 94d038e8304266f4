"""The slotted air interface. One SimPy process runs all slots up to the next event in one go."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind
from ....schedulers.api.slot import Slot
from ....schedulers.api.strategy import SlotScheduler
from ....schedulers.api.views import Shares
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
from . import averages, power
from .assigning import Assigned, cycle_slots, warn_of_few_places, warn_of_one_layer
from .link.adaptation import quantiser
from .measuring import Measuring
from .mimo.antennas import Antennas
from .packet_source import PacketSource
from .scheduling import Scheduling, SlotRunner
from .tables.contexts import NONE, ContextTable
from .tables.flows import FlowTable
from .tables.slices import make_slices
from .tables.state import COUNTERS, LOGGED_AT_ONCE, Slotted, make_grid, make_rules
from .traces import GRID_SLOTS, make_log, write_grid, write_log
from .view import SlotViews


class SlottedAir:
    """Without slot `schedulers`, users take turns by the shares that their cells grant."""

    def __init__(
        self,
        network: RadioNetwork,
        schedulers: Sequence[Assigned],
        calls: Calls,
        traces: Mapping[str, Trace],
    ) -> None:
        self._env, self._network, self._schedulers = network.env, network, schedulers
        self._calls, self._traces, self.queues = calls, traces, self
        deployment = network.deployment
        self._scenario = scenario = deployment.scenario
        processes = scenario.slots.harq_processes or (16 if scenario.radio.standard == "nr" else 8)
        most_flows = scenario.traffic.most_flows
        self._contexts = ContextTable(network.users, processes, most_flows, scenario.seed)
        self._flows = FlowTable(self._contexts, [*scenario.slices, None])
        self._source = PacketSource(network, self._flows, traces.get("packets"))
        self._views = SlotViews(network, stream(scenario.seed, Purpose.SLOT_SCHEDULER))
        self._scheduling = Scheduling(schedulers, self._flows, self._views, calls)
        self._antennas = Antennas(network, not schedulers) if scenario.has_mimo else None
        self._measuring = Measuring(network, self._antennas, phases=1)
        self._next, self._end = 0, to_us(scenario.duration_s) // scenario.slot_us
        self._quantised_at = -1  # the reports' `updates`
        self._s = self._make_state()
        self._bind()
        if schedulers:
            self._follow_limits(range(deployment.cells))

    def start(self) -> None:
        """The schedulers have started, so what they ask for is final."""
        for _, scheduler, index in self._schedulers:
            self._s.slices.state["forgetting"][index] = self._forgetting(scheduler.window_s)
        warn_of_few_places(self._schedulers, self._scenario)
        warn_of_one_layer(self._schedulers, self._scenario, self._calls)
        if (phases := cycle_slots(self._schedulers, self._scenario.cqi, self._calls)) > 1:
            self._measuring = Measuring(self._network, self._antennas, phases)
            self._bind()
        self._env.process(self._running())

    def join(self, user: User) -> None:
        arrives = user.came_from < 0
        if arrives:
            self._flows.add(user, self._network.now_us)
        until_us = user.interrupted_until_us * (user.interrupted_until_us > self._env.now)
        self._flows.enter_cell(user, silent_until=math.ceil(until_us / self._s.rules.slot_us))
        if arrives:
            self._source.start(user)
        self._flows_changed()
        if self._antennas:
            self._antennas.join(user)
        self.measure(np.array([user.index]))

    def leave(self, user: User, why: Departure) -> None:
        """Its packets follow it in a handover, and are lost if it is dropped."""
        if self._antennas:
            self._antennas.leave(user)
        if why != "handover":
            self._source.abandon(user, UNFINISHED if why == "completed" else LOST)
            self.judge(np.array([user.index]))
            self._flows.remove(user)
            self._flows_changed()

    def release(self, user: User) -> None:
        if user.index is not None:
            self._source.abandon(user, UNFINISHED)
        self._source.release(user)

    def move(self, users: Ints) -> None:
        """Each transport block and each report reads the links as they are then."""
        self._views.outdate_gains()
        if self._antennas:
            self._antennas.move(users)

    def grant(self, cell: int, grants: Records) -> int:
        self._quantised_at = -1  # The cell's power may have changed.
        if not self._schedulers:
            return self._expect_grants(cell, grants)
        self._follow_limits([cell])
        self._network.grants(cell)[:] = grants  # They only show the past, but keep to the plan.
        return 0

    def silence(self, cells: Ints) -> None:
        """Users measure a mean over past slots, so what these cells sent there is forgotten."""
        for cell in cells.tolist():
            self.grant(cell, np.zeros_like(self._network.grants(cell)))
        self._measuring.expect(cells, 0.0)

    def integrate(self, first: int, stop: int) -> None:
        """Each slot counts its own bits and energy."""
        count_time_of(self._s.cells.state, first, stop, self._network.now_us)

    def measure(self, users: Ints) -> None:
        self._measuring.restart(users)

    def prepare_reports(self) -> None:
        self._average()
        self._measuring.report(self._next)

    def observe(self, users: Ints) -> None:
        if self._network.fades or self._antennas:
            fade_all(self._s.links, users, self._network.now_us)
            self._measuring.measure(users, apart=False)

    def summary(self) -> dict[str, Any]:
        s, own = self._s, self._s.counters[0]
        if self._schedulers and own["any_waiting"] and not own["any_sent"]:
            cause = "are all its priorities -inf, or all users out of range"
            self._calls.warn_of_silence(self._schedulers[0].role, "allocated", cause)
        if trace := self._traces.get("transmissions"):
            write_log(trace, s)
        slots, tries = max(self._next - s.rules.counted_from, 0), own["first_tries"]
        blocks = slots * len(s.cells.state) * s.curves.group_blocks.sum()
        used = s.slices.state["blocks_used"]
        measured_s = (to_us(self._scenario.duration_s) - to_us(self._scenario.warmup_s)) / US_PER_S
        layers = float(own["layers"] / own["subchannels"]) if own["subchannels"] else 1.0
        found = {
            "block_error_pct": float(100 * own["first_failures"] / tries) if tries else None,
            "resource_use_pct": float(100 * used.sum() / blocks) if blocks else None,
            "mean_rank": float(own["first_ranks"] / tries) if tries else None,
            "mean_layers": layers if used.any() else None,
            **self._source.summary(self._traces.get("delays")),
        }
        for name, of_slice in zip(self._scenario.slices, s.slices.state, strict=False):
            found[f"{name}_throughput_mbps"] = float(of_slice["kbit"] / 1e3 / measured_s)
            use_pct = float(100 * of_slice["blocks_used"] / blocks) if blocks else None
            found[f"{name}_resource_use_pct"] = use_pct
        return found

    def view(self) -> Slot:
        self._take_in_reports(shown=True)
        return self._views.of(slice(len(self._flows)))

    def judge(self, users: Ints) -> None:
        self._judge(users, self._network.now_us)

    def set_weights(self, user: User, weights: Floats) -> None:
        self._flows.columns.weight[self._flows.of(user)] = weights

    @cached_property
    def slices(self) -> dict[str, Shares]:
        accounts = read_only(self._s.slices.accounts)
        return {
            name: Shares._make(accounts[share][:, index] for share in Shares._fields)
            for index, name in enumerate(self._scenario.slices)
        }

    def set_min_share(self, name: str, shares: Floats) -> None:
        self._s.slices.accounts["min_share"][:, list(self._scenario.slices).index(name)] = shares

    def _running(self) -> Process:
        env, slot_us, pause = self._env, self._s.rules.slot_us, self._s.counters["pause"]
        grid_from = self._end - GRID_SLOTS * ("grid" in self._traces)
        while self._next < self._end:
            while env.peek() <= env.now:  # All else of this instant goes first.
                yield env.timeout(0)
            if self._s.packets is not self._source.pool.packets:
                self._bind()
            self._take_in_reports()
            first, until = self._next, -int(-min(env.peek(), self._end * slot_us) // slot_us)
            self._next = self._runner(first, min(until, max(grid_from, first + 1)))
            if first >= grid_from:
                write_grid(self._traces["grid"], self._s, first)
            finished = self._after_a_pause() if pause[0] else ()
            yield env.timeout(self._next * slot_us - env.now)
            for user in finished:
                user.finish()

    def _after_a_pause(self) -> list[User]:
        """Empties a full log. Gives the users whose only file is in."""
        s, self._s.counters["pause"] = self._s, 0
        if s.counters[0]["logged"] > LOGGED_AT_ONCE:
            write_log(self._traces["transmissions"], s)
        flows = s.flows.state[: len(self._flows)]
        done = flows["one_file"] & (flows["oldest"] == NONE) & (flows["offered"] > 0)
        return [self._contexts.users[context] for context in flows["context"][done].tolist()]

    @cached_property
    def _runner(self) -> SlotRunner:
        return self._scheduling.runner()

    def _take_in_reports(self, shown: bool = False) -> None:
        if self._antennas:
            self._antennas.catch_up()
        if (shown or self._schedulers) and self._quantised_at != self._network.reports.updates:
            self._quantised_at = self._network.reports.updates
            self._quantise()

    def _follow_limits(self, cells: Sequence[int]) -> None:
        for cell in cells:
            self._limit_power(cell)
        if not self._env.now:  # The first reports expect them to use that power.
            awake = ~self._network.reference.asleep[cells, None]
            self._measuring.expect(np.array(cells), self._s.grid.limit_mw[cells] * awake)

    def _forgetting(self, window_s: float) -> float:
        return min(self._scenario.slot_us / US_PER_S / window_s, 1.0)

    def _flows_changed(self) -> None:
        s = self._s
        s.counters["contexts"], s.counters["flows"] = len(self._contexts.users), len(self._flows)
        vars(self).pop("_runner", None)
        self._views.outdate_gains()
        grown = s.users is not self._network.users.columns or s.flows is not self._flows.columns
        if grown or s.contexts is not self._contexts.columns:
            self._bind()

    def _make_state(self) -> Slotted:
        network, scenario, by_shares = self._network, self._scenario, not self._schedulers
        cells, curves = network.cells, network.deployment.block_link
        slices = make_slices(scenario.slices, len(cells.state))
        slices.state["forgetting"] = self._forgetting(SlotScheduler.window_s)
        growing = self._growing()
        layers = growing["mimo"].layers.shape[2] if self._antennas else 1
        return Slotted(
            cells=cells,
            slices=slices,
            grid=make_grid(cells, by_shares),
            curves=curves._replace(group_blocks=curves.group_blocks.copy()),  # Turns change it.
            rules=make_rules(scenario, by_shares, network.deployment.noise_mw),
            counters=np.zeros(1, COUNTERS),
            number=np.zeros((1, 1), np.int64),
            scratch=np.zeros((3, network.links.columns.samples.shares.size * layers)),
            log=make_log(self._traces.get("transmissions"), cells.mask.size * layers),
            **growing,
        )

    def _growing(self) -> dict[str, Any]:
        """The parts of the state that are replaced as the run goes on."""
        flows = self._flows.columns
        return {
            "users": self._network.users.columns,
            "links": self._network.links.columns,
            "contexts": self._contexts.columns,
            "flows": flows,
            "packets": self._source.pool.packets,
            "cycle": self._measuring.bind(),
            "mimo": self._antennas and self._antennas.mimo,
            "waiting": np.zeros((len(self._scenario.slices) + 1, len(flows.state)), np.int64),
        }

    def _bind(self) -> None:
        """Call this when any table has new columns."""
        s = self._s = self._s._replace(**self._growing())
        vars(self).pop("_runner", None)
        tables, grid = [s.contexts, s.flows], s.grid
        averaged = [s.cycle, grid.limit_mw, s.counters, bool(self._schedulers)]
        self._average = bind(averages.average_slots, [s.cells, s.users, *tables, *averaged])
        indices = self._network.users.indices
        self._judge = bind(averages.judge_flows, [s.users.state, *tables], indices, 0)
        self._quantise = quantiser(s, shown=True)
        limited = [s.cells, s.users.state, s.contexts.extra_mw, grid, s.curves.group_blocks]
        self._limit_power = bind(power.follow_limits, limited, 0)
        self._views.bind(s)
        self._scheduling.bind(s)
        if not self._schedulers:
            fixed = [s.cells, s.users, len(self._network.deployment.link.sinr)]
            self._expect_grants: Callable[..., int] = bind(
                averages.expect_grants, fixed, 0, s.users.grants
            )
