"""Runs the strategies: keeps their timers, and checks and applies their answers."""

import dataclasses
import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....schedulers.api.plan import Plan
from ....schedulers.api.request import Request
from ....schedulers.api.strategy import (
    AdmissionPolicy,
    CellScheduler,
    NetworkStrategy,
    SlotScheduler,
    Timer,
    fast_path,
)
from ....schedulers.api.views import GRANT, Cell, Network
from ....schedulers.loading.schemes import UPLINK_ROLE, Scheme
from ...scenario.limits import MAX_EVENTS, refuse_over
from ...world.streams import Purpose, stream
from ..clock import US_PER_S, Process, ticking
from ..pace import Stage
from ..radio.air import AirInterface
from ..radio.grants import BROKEN_RULES, broken_rule
from ..radio.network import RadioNetwork
from ..tables.users import User
from .calls import OUTSIDE, BrokenRule, StrategyCaller
from .plans import Orders, read_plan
from .services import Services
from .timers import Stepped, draw_waits_us, timers_of
from .views import Views

_SETTLED = 0.01  # of interference plus noise


class _Planner(NamedTuple):
    """A network strategy at work."""

    role: str
    strategy: NetworkStrategy
    view: Network


class Control:
    """With `slot_schedulers`, which the air interface calls, the cells have none of their own."""

    def __init__(
        self,
        network: RadioNetwork,
        air: AirInterface,
        scheme: Scheme,
        calls: StrategyCaller,
        slot_schedulers: Sequence[tuple[str, SlotScheduler]],  # with their roles
        uplink_schedulers: Sequence[tuple[str, SlotScheduler]],
    ) -> None:
        self._env, self._network, self._air, self._calls = network.env, network, air, calls
        self._seed, cells = network.deployment.scenario.seed, range(network.deployment.cells)
        self._in_cell, self._subchannels = network.users.in_cell, network.cells.mask.shape[1]
        self._by_slot, self._uplink = slot_schedulers, uplink_schedulers
        self._schedulers: list[CellScheduler] = [own for _, own in slot_schedulers]
        self._schedulers = self._schedulers or [scheme.copy_of("cell") for _ in cells]
        self.admission: AdmissionPolicy | None = scheme.copy_of("admission")
        self.services = Services(network, air, self._receive)
        self.views = Views(network, self.services, self._schedulers[0].share_step)
        self._changed: set[int] = set()
        self._planners = [
            _Planner(role, scheme.copy_of(role), self._network_view(number))
            for number, role in enumerate(scheme.network_roles)
        ]
        view = self._network_view(len(self._planners))
        self.outsider = _Planner(OUTSIDE, NetworkStrategy(), view)  # whoever steps the run
        self._centralised = [each for each in self._planners if each.strategy.schedules_cells]
        self._cells_rest = bool(self._centralised or slot_schedulers)
        self._allocated, self.decisions_per_s = False, 0.0
        self.first_rounds = Stage("Letting the cells settle")

    def _network_view(self, number: int) -> Network:
        """Each has its own random numbers, so that adding one does not disturb the others."""
        rng = stream(self._seed, Purpose.NETWORK_STRATEGY, number)
        return dataclasses.replace(self.views.network, rng=rng) if number else self.views.network

    @property
    def strategies(self) -> dict[str, list[Any]]:
        """The objects at work, by role."""
        return {
            "cell": [*self._schedulers],
            "network": [planner.strategy for planner in self._planners],
            "admission": [self.admission] if self.admission else [],
            **({UPLINK_ROLE: [own for _, own in self._uplink]} if self._uplink else {}),
        }

    def start(self, associate: Callable[[Orders], None]) -> None:
        """`associate` carries out the part of a plan that moves users between cells."""
        self._associate, call = associate, self._calls.call
        for cell, scheduler in enumerate([] if self._cells_rest else self._schedulers):
            call("cell", cell, scheduler.start, self.views[cell])
            self.cell_changed(cell)
            for number, timer in enumerate(self._timers("cell", cell, scheduler)):
                self.decisions_per_s += 2 / (timer.period_s + (timer.up_to_s or timer.period_s))
                rng = stream(self._seed, Purpose.TIMERS, cell, number)
                self._env.process(ticking(self._env, self._cell_timer(cell, timer, rng)))
        timers: list[tuple[_Planner, Timer]] = []
        for planner in self._planners:
            self._plan(planner, planner.strategy.start)
            own_timers = self._timers(planner.role, None, planner.strategy)
            self._warn_if_never_due(planner, own_timers)
            timers += [(planner, own) for own in own_timers]
        if timers:
            self._env.process(self._network_timers(timers))
        for role, own in (*self._by_slot, *self._uplink):
            call(role, None, own.start, self.views.network)
        if self.admission:
            call("admission", None, self.admission.start, self.views.network)

    def steps(self) -> Iterator[tuple[Iterable[int], Callable[[], None]]]:
        """For each `Stepped` strategy, its times and what makes it plan."""
        for planner in self._planners:
            if isinstance(strategy := planner.strategy, Stepped):
                yield strategy.times_us(), partial(self._plan, planner, strategy.plan)

    def settling(self, rounds: int) -> Process:
        """The first users measure a silent network, and would lack rate until reports caught up.

        So, as soon as they are in, the cells take turns on fresh reports until none has news.
        """
        yield self._env.timeout(1)
        cells, counts = self._network.cells, ["messages", "message_bits"]
        messages = cells.state[counts].copy()
        for _ in range(0 if self._cells_rest else rounds):
            self._network.neighbours.fill_zones(cells.sent_mw)
            settled = True
            for cell, scheduler in enumerate(self._schedulers):
                self.first_rounds.step()
                if self._remeasure(self._network.users.span(cell)):
                    self._decide(cell, scheduler.schedule)
                    settled = False
            if settled:
                break
        cells.state[counts] = messages
        self.first_rounds.end()

    def report_again(self, moved: list[User]) -> None:
        """Users that change cell together measure a network in which nobody serves the others yet.

        That state lasts no time. So they measure again once the cells have answered.
        """

        def report(_: object) -> None:
            self._network.neighbours.fill_zones(self._network.cells.sent_mw)
            own = [(user.cell, user.index) for user in moved if user.index is not None]
            news = {cell for cell, index in own if self._remeasure(slice(index, index + 1))}
            for cell in sorted(news):
                self._decide(cell, self._schedulers[cell].schedule)

        if len(moved) > 1 and not self._cells_rest:
            self._env.timeout(0).callbacks.append(report)

    def _remeasure(self, users: slice) -> bool:
        """Replace these users' averages by the truth. True if that moves any by much."""
        self._air.measure(np.arange(users.start, users.stop))
        return self._network.reports.restart(users, self._network.deployment.noise_mw) > _SETTLED

    def warn_if_silent(self) -> None:
        """For the end of a run that had users."""
        if not (self._allocated or self._by_slot):
            role = self._centralised[0].role if self._centralised else "cell"
            self._calls.warn_of_silence(role, "returned an allocation", "is a `return` missing")

    def admits(self, cell: int, request: Request) -> bool:
        policy = self.admission
        assert policy
        view = self.views[cell]
        answer = self._calls.call("admission", cell, lambda own: policy.admit(own, request), view)
        if not isinstance(answer, bool | np.bool_):
            raise self._calls.error("admission", cell, f"return True or False, not {answer!r}")
        return bool(answer)

    def cell_changed(self, cell: int) -> None:
        """Have the cell rescheduled, once, after all else that happens at this instant."""
        self.views.outdate(cell)
        if cell not in self._changed and not self._by_slot:
            self._changed.add(cell)
            self._env.timeout(0).callbacks.append(lambda _: self._catch_up(cell))

    def _catch_up(self, cell: int) -> None:
        if cell in self._changed and self._centralised:
            self._changed.clear()
            for planner in self._centralised:
                self._plan(planner, planner.strategy.plan)
        elif cell in self._changed:
            self._changed.remove(cell)
            self._decide(cell, self._schedulers[cell].schedule)

    def _cell_timer(self, cell: int, timer: Timer, rng: np.random.Generator) -> Iterator[int]:
        waits_us = draw_waits_us(timer, rng)
        action = fast_path(self._schedulers[cell], timer.action)
        # Cells are not synchronised, so each starts part of the way through a wait.
        yield 1 + int(rng.integers(next(waits_us)))
        for wait_us in waits_us:
            self._decide(cell, action)
            yield wait_us

    def _network_timers(self, timers: list[tuple[_Planner, Timer]]) -> Process:
        """One process for all, so that those due together act in the scheme's order."""
        waits_us = [draw_waits_us(timer, planner.view.rng) for planner, timer in timers]
        due = sorted((next(waits), number) for number, waits in enumerate(waits_us))
        while True:
            due_us, number = due[0]
            if due_us > self._env.now:
                yield self._env.timeout(due_us - self._env.now)
            planner, timer = timers[number]
            self._plan(planner, timer.action)
            heapq.heapreplace(due, (due_us + next(waits_us[number]), number))

    def _receive(self, cell: int, sender: int, message: object) -> None:
        if self._cells_rest:
            self._calls.warn("cell", "takes no messages here, so those that were sent are lost")
        else:
            self._decide(cell, lambda view: self._schedulers[cell].receive(view, sender, message))

    def _decide(self, cell: int, action: Callable[[Cell], Any]) -> None:
        if self._changed:
            self._catch_up(cell)  # A scheduler always hears of a change first through `schedule`.
        view = self.views.of(cell)
        if (grants := self._calls.call("cell", cell, action, view)) is not None:
            self._grant("cell", view, grants)

    def _grant(self, role: str, view: Cell, grants: Any) -> None:
        """Kernels take the grants on trust, so their type, shape and layout are made sure here."""
        cell = view.index
        ours = isinstance(grants, np.ndarray) and (grants.dtype is GRANT or grants.dtype == GRANT)
        if not ours or grants.shape != (len(self._in_cell[cell]), self._subchannels):
            rule = "return cell.allocate(…) for the present users, or None"
            raise self._calls.error(role, cell, rule)
        grants, self._allocated = np.ascontiguousarray(grants), True
        if self._air.grant(cell, grants):
            broken, row, k = broken_rule(self._network.cells, cell, grants, len(view.link.sinr))
            where = f"subchannel {k}: " * (k >= 0)
            where = f"user {view.users[row]} in row {row}, {where}" if row >= 0 else where
            raise self._calls.error(role, cell, where + BROKEN_RULES[broken])

    def _plan(self, planner: _Planner, action: Callable[[Network], Any]) -> None:
        plan = self._calls.call(planner.role, None, action, planner.view)
        if plan is not None:
            self.carry_out(planner, plan)

    def carry_out(self, planner: _Planner, plan: Plan) -> None:
        stacked = bool(self._planners) and planner is not self._planners[0]
        queues = self._air.queues
        try:
            orders = read_plan(plan, self._network, stacked, queues)
        except BrokenRule as error:
            raise self._calls.error(planner.role, None, str(error)) from None
        cells, limit_mw, budget_mw = self._network.cells, orders.limit_mw, orders.budget_mw
        changed = (limit_mw != cells.limit_mw).any(axis=1) | (budget_mw != cells.state["budget_mw"])
        for cell in np.flatnonzero(changed).tolist():
            self._air.grant(cell, self._network.restrict(cell, limit_mw[cell], budget_mw[cell]))
            self.cell_changed(cell)
        if plan.allocations and self._by_slot:
            self._calls.warn(planner.role, "gives allocations, which a slot scheduler ignores")
        for cell, grants in () if self._by_slot else plan.allocations.items():
            self._grant(planner.role, self.views[cell], grants)
        if queues:
            for user, weights in orders.weights:
                queues.set_weights(user, weights)
            for name, shares in orders.min_shares.items():
                queues.set_min_share(name, shares)
        self._associate(orders)

    def _warn_if_never_due(self, planner: _Planner, timers: list[Timer]) -> None:
        strategy, first_s = planner.strategy, min((own.period_s for own in timers), default=0.0)
        only_timed = type(strategy).start is NetworkStrategy.start and not strategy.schedules_cells
        if only_timed and first_s >= self._network.deployment.scenario.duration_s:
            what = f"would first plan at {first_s:g} s, so it has no effect on so short a run"
            self._calls.warn(planner.role, f"{what}; lower its period_s")

    def _timers(self, role: str, cell: int | None, strategy: Any) -> list[Timer]:
        timers: list[Timer] = self._calls.call(role, cell, timers_of, strategy)
        for timer in timers:
            longest_s = timer.up_to_s or timer.period_s
            if not 1 / US_PER_S <= timer.period_s <= longest_s <= 1e12:
                rule = "a timer needs 1 µs ≤ period_s ≤ up_to_s ≤ 1e12 s"
                raise self._calls.error(role, cell, rule)
            runs = self._network.deployment.scenario.duration_s / longest_s
            refuse_over(MAX_EVENTS, runs * (1 if cell is None else len(self.views)), "events")
        return timers
