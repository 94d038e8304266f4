"""Runs the strategies: keeps their timers, and checks and applies their answers."""

import dataclasses
import heapq
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple, NoReturn

import numpy as np
import simpy

from ...models.arrays import Floats
from ...models.cpu_clock import CpuClock
from ...models.errors import InputError, RunWarning, StrategyError
from ...schedulers.registry import Lineup
from ...schedulers.slot import Slot
from ...schedulers.slot_scheduler import SlotScheduler, decides_by_slot
from ...schedulers.strategy import AdmissionPolicy, CellScheduler, NetworkStrategy, Timer
from ...schedulers.views import GRANT, Cell, Network, Plan, Request
from ..scenario.limits import MAX_EVENTS, refuse_over
from ..scenario.schema import Scenario
from ..world.streams import Purpose, stream
from . import air
from .clock import US_PER_S, Process, ticking, to_us
from .plans import BrokenRule, Orders, read_plan
from .services import Services
from .state import State
from .viewing import Views

_OUTSIDE = "outside"


class _Planner(NamedTuple):
    """A network strategy at work."""

    place: str
    strategy: NetworkStrategy
    view: Network


class Stepped(NetworkStrategy):
    """Plans just as if it called `apply` on a `Simulation` that was advanced to each of its times.

    A timer would act amid the other events of its instant, which can give another result.
    """

    def times_us(self) -> Iterable[int]:
        raise NotImplementedError

    def timers(self) -> Sequence[Timer]:
        return []


class Control:
    def __init__(self, env: simpy.Environment, state: State, lineup: Lineup) -> None:
        self._env, self._state, self._picks = env, state, lineup.picks
        self._seed, cells = state.deployment.scenario.seed, range(state.deployment.cells)
        self.slot_scheduler = slot_scheduler_of(lineup, state.deployment.scenario)
        self._schedulers: list[CellScheduler] = (
            [self.slot_scheduler]
            if self.slot_scheduler
            else [lineup.copy_of("cell") for _ in cells]
        )
        self.admission: AdmissionPolicy | None = lineup.copy_of("admission")
        self.services = Services(env, state, self._receive)
        self.views = Views(state, self.services, self._schedulers[0].share_step)
        self._built = self.views.built
        self._changed: set[int] = set()
        self._planners = [
            _Planner(place, lineup.copy_of(place), self._network_view(number))
            for number, place in enumerate(lineup.network_places)
        ]
        view = self._network_view(len(self._planners))
        self.outsider = _Planner(_OUTSIDE, NetworkStrategy(), view)  # whoever steps the run
        self._centralised = [each for each in self._planners if each.strategy.schedules_cells]
        self._cells_rest = bool(self._centralised or self.slot_scheduler)
        self._allocated = False
        self.clock = CpuClock()
        self.strategy_s = 0.0  # on the wall, since a CPU clock is too slow to read this often

    def _network_view(self, number: int) -> Network:
        """Each has its own random numbers, so that adding one does not disturb the others."""
        rng = stream(self._seed, Purpose.NETWORK_STRATEGY, number)
        return dataclasses.replace(self.views.network, rng=rng) if number else self.views.network

    @property
    def strategies(self) -> dict[str, list[Any]]:
        """The objects at work, by place."""
        return {
            "cell": [*self._schedulers],
            "network": [planner.strategy for planner in self._planners],
            "admission": [self.admission] if self.admission else [],
        }

    def start(self, attach: Callable[[Orders], None]) -> None:
        self._attach = attach
        for cell, scheduler in enumerate([] if self._cells_rest else self._schedulers):
            self._call("cell", cell, scheduler.start, self.views[cell])
            self.cell_changed(cell)
            for number, timer in enumerate(self._timers("cell", cell, scheduler.timers)):
                rng = stream(self._seed, Purpose.TIMERS, cell, number)
                self._env.process(ticking(self._env, self._cell_timer(cell, timer, rng)))
        timers: list[tuple[_Planner, Timer]] = []
        for planner in self._planners:
            self._plan(planner, planner.strategy.start)
            own = self._timers(planner.place, None, planner.strategy.timers)
            timers += [(planner, timer) for timer in own]
        if timers:
            self._env.process(self._network_timers(timers))
        if self.slot_scheduler:
            self._call("cell", None, self.slot_scheduler.start, self.views.network)
        if self.admission:
            self._call("admission", None, self.admission.start, self.views.network)

    def steps(self) -> Iterator[tuple[Iterable[int], Callable[[], None]]]:
        """For each `Stepped` strategy, its times and what makes it plan."""
        for planner in self._planners:
            if isinstance(strategy := planner.strategy, Stepped):
                yield strategy.times_us(), partial(self._plan, planner, strategy.plan)

    def settling(self, rounds: int) -> Process:
        """The first users measure a silent network, and would all be short until reports caught up.

        So, as soon as they are in, the cells take turns on fresh reports until none has news.
        """
        yield self._env.timeout(1)
        messages = [*self.services.messages], [*self.services.message_bits]
        for _ in range(0 if self._cells_rest else rounds):
            settled = True
            for cell, scheduler in enumerate(self._schedulers):
                if self._state.report_at_once(cell):
                    self._decide(cell, scheduler.schedule)
                    settled = False
            if settled:
                break
        self.services.messages[:], self.services.message_bits[:] = messages

    def warn_if_idle(self, slots_unused: bool) -> None:
        """For the end of a run that had users. `slots_unused` if data waited, and none was sent."""
        if slots_unused if self.slot_scheduler else not self._allocated:
            place = self._centralised[0].place if self._centralised else "cell"
            what, cause = "returned an allocation", "is a `return` missing"
            if self.slot_scheduler:
                what, cause = "allocated", "are all its priorities -inf, or all users out of range"
            warnings.warn(
                f"strategy {self._picks[place].text} never {what}, so nobody was served; {cause}?",
                RunWarning,
                stacklevel=1,
            )

    def admits(self, cell: int, request: Request) -> bool:
        assert self.admission
        answer = self._call("admission", cell, self.admission.admit, self.views[cell], request)
        if not isinstance(answer, bool | np.bool_):
            raise self._error("admission", cell, f"return True or False, not {answer!r}")
        return bool(answer)

    def rank(self, scheduler: SlotScheduler, slot: Slot, priority: Floats) -> None:
        """Fill in `priority`. This runs in every slot, so it does the work of `_call` itself."""
        started_s = perf_counter() - self.clock.compiling_s
        try:
            answer = scheduler.priorities(slot)
        except (Exception, SystemExit) as error:
            self._fail("cell", None, error, slot.now_s)
        self.strategy_s += perf_counter() - self.clock.compiling_s - started_s
        try:
            if answer is None or getattr(answer, "ndim", 2) == 1:  # It would go by subchannel.
                raise ValueError
            priority[:] = answer
        except (TypeError, ValueError):
            given = f"shape {answer.shape}" if isinstance(answer, np.ndarray) else repr(answer)[:40]
            rule = f"return priorities shaped [user, subchannel] or [user, 1], not {given}"
            raise self._error("cell", None, rule, slot.now_s) from None

    def broken_priority(self, slot: Slot, row: int) -> StrategyError:
        rule = f"user {slot.user[row, 0]} in row {row}: a priority must not be NaN"
        return self._error("cell", int(slot.cell[row, 0]), rule, slot.now_s)

    def cell_changed(self, cell: int) -> None:
        """Have the cell rescheduled, once, after all else that happens at this instant."""
        self.views.outdate(cell)
        if cell not in self._changed and not self.slot_scheduler:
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
        waits_us, decide, action = _waits_us(timer, rng), self._decide, timer.action
        # Cells are not synchronised, so each starts part of the way through a wait.
        yield 1 + int(rng.integers(next(waits_us)))
        for wait_us in waits_us:
            decide(cell, action)
            yield wait_us

    def _network_timers(self, timers: list[tuple[_Planner, Timer]]) -> Process:
        """One process for all, so that those due together act in the line-up's order."""
        waits_us = [_waits_us(timer, planner.view.rng) for planner, timer in timers]
        due = sorted((next(waits), number) for number, waits in enumerate(waits_us))
        while True:
            due_us, number = due[0]
            if due_us > self._env.now:
                yield self._env.timeout(due_us - self._env.now)
            planner, timer = timers[number]
            self._plan(planner, timer.action)
            heapq.heapreplace(due, (due_us + next(waits_us[number]), number))

    def _receive(self, cell: int, sender: int, message: object) -> None:
        self._decide(cell, lambda view: self._schedulers[cell].receive(view, sender, message))

    def _decide(self, cell: int, action: Callable[[Cell], Any]) -> None:
        """The hottest path in Python, so it does the work of `_call` itself."""
        if self._changed:
            self._catch_up(cell)  # A scheduler always hears of a change first through `schedule`.
        view, clock = self._built.get(cell) or self.views[cell], self.clock
        started_s = perf_counter() - clock.compiling_s
        try:
            grants = action(view)
        except (Exception, SystemExit) as error:
            self._fail("cell", cell, error)
        self.strategy_s += perf_counter() - clock.compiling_s - started_s
        if grants is not None:
            self._apply("cell", view, grants)

    def _apply(self, place: str, view: Cell, grants: Any) -> None:
        cell = view.index
        ours = isinstance(grants, np.ndarray) and (grants.dtype is GRANT or grants.dtype == GRANT)
        if not ours or grants.shape != view.allocation.shape:
            raise self._error(place, cell, "return cell.allocate(…) for the present users, or None")
        grants, self._allocated = np.ascontiguousarray(grants), True
        if self._state.transmit(cell, grants, self._env.now):
            rule, row, k = air.broken_rule(self._state.air, cell, grants)
            where = f"subchannel {k}: " * (k >= 0)
            where = f"user {view.users[row]} in row {row}, {where}" if row >= 0 else where
            raise self._error(place, cell, where + air.BROKEN_RULES[rule])

    def _plan(self, planner: _Planner, action: Callable[[Network], Any]) -> None:
        plan = self._call(planner.place, None, action, planner.view)
        if plan is not None:
            self.carry_out(planner, plan)

    def carry_out(self, planner: _Planner, plan: Plan) -> None:
        stacked = bool(self._planners) and planner is not self._planners[0]
        try:
            orders = read_plan(plan, self._state, stacked)
        except BrokenRule as error:
            raise self._error(planner.place, None, str(error)) from None
        state, limit_mw, budget_mw = self._state, orders.limit_mw, orders.budget_mw
        changed = (limit_mw != state.power_limit_mw).any(axis=1)
        for cell in np.flatnonzero(changed | (budget_mw != state.cells["budget_mw"])).tolist():
            state.restrict(cell, limit_mw[cell], budget_mw[cell], self.services.now_us)
            self.cell_changed(cell)
        for cell, grants in plan.allocations.items():
            self._apply(planner.place, self.views[cell], grants)
        for user, weight in orders.weights:
            state.set_weight(user, weight)
        self._attach(orders)

    def _timers(self, place: str, cell: int | None, declare: Callable[[], Any]) -> list[Timer]:
        timers: list[Timer] = self._call(place, cell, lambda: [Timer(*t) for t in declare()])
        for timer in timers:
            if not 1 / US_PER_S <= timer.period_s <= (timer.up_to_s or timer.period_s) <= 1e12:
                raise self._error(place, cell, "a timer needs 1 µs ≤ period_s ≤ up_to_s ≤ 1e12 s")
            runs = self._state.deployment.scenario.duration_s / (timer.up_to_s or timer.period_s)
            refuse_over(MAX_EVENTS, runs * (1 if cell is None else len(self.views)), "events")
        return timers

    def _call(self, place: str, cell: int | None, action: Callable[..., Any], *given: Any) -> Any:
        started_s = perf_counter() - self.clock.compiling_s
        try:
            answer = action(*given)
        except (Exception, SystemExit) as error:
            self._fail(place, cell, error)
        self.strategy_s += perf_counter() - self.clock.compiling_s - started_s
        return answer

    def _fail(
        self, place: str, cell: int | None, error: BaseException, when_s: float | None = None
    ) -> NoReturn:
        if isinstance(error, InputError):
            raise InputError(f"strategy {self._picks[place].text}: {error}") from None
        trace = error.__traceback__  # Without our own frame, it is the strategy's.
        own = error.with_traceback(trace and trace.tb_next)
        raise self._error(place, cell, f"{type(error).__name__}: {error}", when_s) from own

    def _error(
        self, place: str, cell: int | None, what: str, when_s: float | None = None
    ) -> StrategyError:
        where = "" if cell is None else f" in cell {cell}"
        when_s = self.services.now_s if when_s is None else when_s
        who = "the plan applied" if place == _OUTSIDE else f"strategy {self._picks[place].text}"
        return StrategyError(f"{who} at {when_s:.6f} s{where}: {what}")


def slot_scheduler_of(lineup: Lineup, scenario: Scenario) -> SlotScheduler | None:
    """A fresh one, if the run's cells are scheduled slot by slot."""
    pick, scheduler = lineup.picks["cell"], lineup.copy_of("cell")
    central = any(
        getattr(each.strategy, "schedules_cells", False) for each in lineup.picks.values()
    )
    if central or not isinstance(scheduler, SlotScheduler):
        return None
    if scenario.mode == "slots":
        return scheduler if decides_by_slot(scheduler) else None
    if type(scheduler).schedule is CellScheduler.schedule:
        raise InputError(f"strategy {pick.text} decides in each slot, so it needs mode = 'slots'")
    return None


def _waits_us(timer: Timer, rng: np.random.Generator) -> Iterator[int]:
    shortest_us = to_us(timer.period_s)
    if timer.up_to_s is None:
        return itertools.repeat(shortest_us)
    longest_us = to_us(timer.up_to_s)
    blocks = (rng.integers(shortest_us, longest_us + 1, 256).data for _ in itertools.count())
    return itertools.chain.from_iterable(blocks)
