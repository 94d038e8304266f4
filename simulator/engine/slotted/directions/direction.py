"""What the two directions have alike: queues, schedulers, slots and their results."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .....models.link.transport_blocks import BlockLink
from .....models.support.arrays import Floats, Ints
from .....schedulers.api.strategy import SlotScheduler
from ....results.packets import LOST, UNFINISHED
from ....results.traces import Trace
from ....world.streams import Purpose, stream
from ...clock import US_PER_S, to_us
from ...control.calls import StrategyCaller
from ...radio.air import Departure
from ...radio.cqi import Reports
from ...radio.network import RadioNetwork
from ...tables.users import User
from ..link.adaptation import quantiser
from ..packet_source import PacketSource
from ..schedulers.calling import Scheduling, SlotRunner
from ..schedulers.roles import Assigned, warn_of_few_places, warn_of_few_processes
from ..schedulers.view import SlotViews
from ..tables.contexts import NONE, ContextTable
from ..tables.flows import FlowTable
from ..tables.pattern import make_pattern, signalling_slots
from ..tables.slices import make_slices
from ..tables.state import COUNTERS, LOGGED_AT_ONCE, Grid, Slotted, make_rules
from ..traces import make_log, write_grid, write_log


class Direction(ABC):
    """Without slot `schedulers`, users take turns by the shares that their cells grant."""

    _s: Slotted  # A subclass ends its set-up by `_make_state`.
    _reports: Reports

    def __init__(
        self, network: RadioNetwork, schedulers: Sequence[Assigned], calls: StrategyCaller,
        traces: Mapping[str, Trace], uplink: bool,
    ) -> None:  # fmt: skip
        self._env, self._network, self._schedulers = network.env, network, schedulers
        self._calls, self._traces = calls, traces
        self._scenario = scenario = network.deployment.scenario
        self._pattern = make_pattern(scenario, uplink)
        sizes = scenario.harq_processes, scenario.traffic.most_flows
        self._contexts = ContextTable(network.users, *sizes, scenario.seed, uplink)
        ring = signalling_slots(scenario, self._pattern) * uplink
        self._flows = FlowTable(self._contexts, [*scenario.slices, None], uplink, ring)
        self._source = PacketSource(network, self._flows, traces.get("packets"))
        purpose = Purpose.UPLINK_SCHEDULER if uplink else Purpose.SLOT_SCHEDULER
        self._views = SlotViews(network, stream(scenario.seed, purpose))
        self._scheduling = Scheduling(schedulers, self._flows, self._views, calls)
        self._quantised_at = -1  # the reports' `updates`
        self._next = 0  # slot
        self.finished: list[User] = []  # whose only file has just come in

    def start(self) -> None:
        """The schedulers have started, so what they ask for is final."""
        for _, scheduler, index in self._schedulers:
            self._s.slices.state["forgetting"][index] = self._forgetting(scheduler.window_s)
        warn_of_few_places(self._schedulers, self._scenario)
        warn_of_few_processes(self._pattern, self._scenario)

    def join(self, user: User) -> None:
        arrives = user.came_from < 0
        if arrives:
            self._flows.add(user, self._network.now_us)
        until_us = user.interrupted_until_us * (user.interrupted_until_us > self._env.now)
        self._flows.enter_cell(user, silent_until=math.ceil(until_us / self._s.rules.slot_us))
        if arrives:
            self._source.start(user)
        self._flows_changed()

    def leave(self, user: User, why: Departure) -> None:
        """Its packets follow it in a handover, and are lost if it is dropped."""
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

    @abstractmethod
    def judge(self, users: Ints) -> None:
        """These users' windows end."""

    def set_min_share(self, name: str, shares: Floats) -> None:
        self._s.slices.accounts["min_share"][:, list(self._scenario.slices).index(name)] = shares

    def run(self, stop: int) -> int:
        """The slots before that one, or until any user is `finished`. Gives the next slot."""
        if self._s.packets is not self._source.pool.packets:
            self._bind()
        self._take_in_reports()
        while self._next < stop and not self.finished:
            self._next = self._runner(self._next, stop)
            if self._pause[0]:
                self._after_a_pause()
        return self._next

    def write_grid(self) -> None:
        """Of the slot that has just run."""
        write_grid(self._traces["grid"], self._s, self._next - 1)

    def summary(self) -> dict[str, Any]:
        s, own = self._s, self._s.counters[0]
        if self._schedulers and own["any_waiting"] and not own["any_sent"]:
            cause = "are all its priorities -inf, or all users out of range"
            self._calls.warn_of_silence(self._schedulers[0].role, "allocated", cause)
        if trace := self._traces.get("transmissions"):
            write_log(trace, s)
        symbols = self._symbols_before(self._next) - self._symbols_before(s.rules.counted_from)
        room, tries = (
            max(symbols, 0) * len(s.cells.state) * s.curves.group_blocks.sum(),
            own["first_tries"],
        )
        used = s.slices.state["block_symbols"]
        found = {
            "block_error_pct": float(100 * own["first_failures"] / tries) if tries else None,
            "resource_use_pct": float(100 * used.sum() / room) if room else None,
            **self._source.summary(self._traces.get("delays")),
        }
        for name, of_slice in zip(self._scenario.slices, s.slices.state, strict=False):
            found[f"{name}_throughput_mbps"] = float(of_slice["kbit"] / 1e3 / self._measured_s)
            use_pct = float(100 * of_slice["block_symbols"] / room) if room else None
            found[f"{name}_resource_use_pct"] = use_pct
        return found

    @property
    def _measured_s(self) -> float:
        return (to_us(self._scenario.duration_s) - to_us(self._scenario.warmup_s)) / US_PER_S

    def _symbols_before(self, slot: int) -> int:
        symbols, (laps, within) = self._pattern["symbols"], divmod(slot, len(self._pattern))
        return int(laps * symbols.sum() + symbols[:within].sum())

    def _after_a_pause(self) -> None:
        """Empties a full log, and looks for the users whose only file is in."""
        s, self._pause[0] = self._s, 0
        if s.counters[0]["logged"] > LOGGED_AT_ONCE:
            write_log(self._traces["transmissions"], s)
        flows = s.flows.state[: len(self._flows)]
        done = flows["one_file"] & (flows["oldest"] == NONE) & (flows["offered"] > 0)
        self.finished = [self._contexts.users[own] for own in flows["context"][done].tolist()]

    @cached_property
    def _runner(self) -> SlotRunner:
        return self._scheduling.runner()

    def _take_in_reports(self, shown: bool = False) -> None:
        if (shown or self._schedulers) and self._quantised_at != self._reports.updates:
            self._quantised_at = self._reports.updates
            self._quantise()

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

    def _make_state(self, grid: Grid, curves: BlockLink, noise_mw: float) -> None:
        network, scenario, growing = self._network, self._scenario, self._growing()
        slices = make_slices(scenario.slices, len(network.cells.state))
        slices.state["forgetting"] = self._forgetting(SlotScheduler.window_s)
        layers = growing["mimo"].layers.shape[2] if growing["mimo"] else 1
        self._s = Slotted(
            cells=network.cells,
            slices=slices,
            grid=grid,
            curves=curves,
            rules=make_rules(scenario, self._flows.uplink, not self._schedulers, noise_mw),
            pattern=self._pattern,
            counters=np.zeros(1, COUNTERS),
            number=np.zeros((1, 1), np.int64),
            scratch=np.zeros((3, network.links.columns.samples.shares.size * layers)),
            log=make_log(self._traces.get("transmissions"), grid.owner.size * layers),
            **growing,
        )
        self._pause = self._s.counters["pause"]
        self._bind()

    def _growing(self) -> dict[str, Any]:
        """The parts of the state that are replaced as the run goes on. A subclass adds the rest."""
        flows = self._flows.columns
        return {
            "users": self._network.users.columns,
            "links": self._network.links.columns,
            "contexts": self._contexts.columns,
            "flows": flows,
            "packets": self._source.pool.packets,
            "waiting": np.zeros((len(self._scenario.slices) + 1, len(flows.state)), np.int64),
        }

    def _bind(self) -> None:
        """Call this when any table has new columns."""
        s = self._s = self._s._replace(**self._growing())
        vars(self).pop("_runner", None)
        self._quantise = quantiser(s, shown=True)
        self._views.bind(s)
        self._scheduling.bind(s)
