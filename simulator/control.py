"""Runs the strategies: builds their views, keeps their timers, and checks their answers."""

import copy
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import simpy

from ..models.errors import InputError, StrategyError
from ..models.link import ROUNDING, Link
from ..schedulers.registry import Lineup
from ..schedulers.strategy import AdmissionPolicy, CellScheduler, NetworkStrategy, Timer
from ..schedulers.views import GRANT, Cell, Network, Plan, Request
from . import air
from .clock import US_PER_S, Process, to_us
from .services import Services
from .state import State, User, read_only
from .streams import Purpose, stream


class Control:
    def __init__(self, env: simpy.Environment, state: State, lineup: Lineup) -> None:
        self._env, self._state, self._picks = env, state, lineup.picks
        deployment = state.deployment
        self._seed, cells = deployment.scenario.seed, range(deployment.cells)
        self._schedulers: list[CellScheduler] = [lineup.copy_of("cell") for _ in cells]
        self._network: NetworkStrategy | None = lineup.copy_of("network")
        self._admission: AdmissionPolicy | None = lineup.copy_of("admission")
        self.services = Services(env, state, self._receive)
        self._rngs = [stream(self._seed, Purpose.CELL_SCHEDULER, cell) for cell in cells]
        self._network_rng = stream(self._seed, Purpose.NETWORK_STRATEGY)
        self._link = Link._make([*map(read_only, deployment.link[:-1]), deployment.link[-1]])
        self._pilot_mw = read_only(deployment.power_mw / deployment.scenario.radio.subchannels)
        self._lattice = copy.deepcopy(deployment.lattice)
        self._views = [self._view(cell) for cell in cells]
        self._changed: set[int] = set()

    def start(self) -> None:
        for cell, scheduler in enumerate(self._schedulers):
            self._call("cell", cell, scheduler.start, self._views[cell])
            self.cell_changed(cell)
            for number, timer in enumerate(self._timers("cell", cell, scheduler.timers)):
                rng = stream(self._seed, Purpose.TIMERS, cell, number)
                self._env.process(self._cell_timer(cell, timer, rng))
        if self._network:
            self._plan(self._network.start)
            for timer in self._timers("network", None, self._network.timers):
                self._env.process(self._network_timer(timer))
        if self._admission:
            self._call("admission", None, self._admission.start, self._network_view())

    def admits(self, user: User) -> bool:
        if not self._admission:
            return True
        request = Request(user.demand_kbps, read_only(user.mean_gain))
        view = self._views[user.cell]
        answer = self._call("admission", user.cell, self._admission.admit, view, request)
        if not isinstance(answer, bool | np.bool_):
            raise self._error("admission", user.cell, f"return True or False, not {answer!r}")
        return bool(answer)

    def renew_views(self) -> None:
        self._views = [self._view(cell) for cell in range(len(self._views))]

    def cell_changed(self, cell: int) -> None:
        """Have the cell rescheduled, once, after all else that happens at this instant."""
        self._views[cell] = self._view(cell)
        if cell not in self._changed:
            self._changed.add(cell)
            self._env.timeout(0).callbacks.append(lambda _: self._catch_up(cell))

    def _catch_up(self, cell: int) -> None:
        if cell in self._changed:
            self._changed.remove(cell)
            self._decide(cell, self._schedulers[cell].schedule)

    def _cell_timer(self, cell: int, timer: Timer, rng: np.random.Generator) -> Process:
        waits_us = _waits_us(timer, rng)
        # Cells are not synchronised, so each starts part of the way through a wait.
        yield self._env.timeout(1 + int(rng.integers(next(waits_us))))
        for wait_us in waits_us:
            self._decide(cell, timer.action)
            yield self._env.timeout(wait_us)

    def _network_timer(self, timer: Timer) -> Process:
        for wait_us in _waits_us(timer, self._network_rng):
            yield self._env.timeout(wait_us)
            self._plan(timer.action)

    def _receive(self, cell: int, sender: int, message: object) -> None:
        self._decide(cell, self._schedulers[cell].receive, sender, message)

    def _decide(self, cell: int, action: Callable[..., Any], *arguments: Any) -> None:
        if self._changed:
            self._catch_up(cell)  # A scheduler always hears of a change first through `schedule`.
        view = self._views[cell]
        try:
            grants = action(view, *arguments)
        except Exception as error:
            raise self._error("cell", cell, f"{type(error).__name__}: {error}") from error
        if grants is None:
            return
        shape = view.allocation.shape
        if not (isinstance(grants, np.ndarray) and grants.dtype == GRANT and grants.shape == shape):
            raise self._error(
                "cell", cell, "return cell.allocate(…) for the present users, or None"
            )
        rule, row, k = self._state.transmit(cell, grants, int(self._env.now))
        if rule:
            where = f"subchannel {k}: " * (k >= 0)
            where = f"user {view.users[row]} in row {row}, {where}" if row >= 0 else where
            raise self._error("cell", cell, where + air.BROKEN_RULES[rule])

    def _plan(self, action: Callable[[Network], Any]) -> None:
        plan = self._call("network", None, action, self._network_view())
        if plan is None:
            return
        if not isinstance(plan, Plan):
            raise self._error("network", None, "return a Plan, or None")
        state = self._state
        mask = self._ordered("mask", plan.mask, state.mask)
        budget_mw = self._ordered("budget_mw", plan.budget_mw, state.cells["budget_mw"])
        fits = (budget_mw >= 0) & (budget_mw <= state.deployment.max_power_mw * (1 + ROUNDING))
        if not fits.all():
            rule = "a budget must lie between 0 and the cell's max_power_mw"
            raise self._error("network", int(fits.argmin()), rule)
        changed = (mask != state.mask).any(axis=1) | (budget_mw != state.cells["budget_mw"])
        for cell in np.flatnonzero(changed).tolist():
            state.restrict(cell, mask[cell], budget_mw[cell], self.services.now_us)
            self.cell_changed(cell)

    def _ordered(self, name: str, ordered: Any, present: Any) -> Any:
        try:
            wanted = present if ordered is None else np.asarray(ordered, present.dtype)
            return np.broadcast_to(wanted, present.shape).copy()
        except (TypeError, ValueError):
            raise self._error("network", None, f"{name} must be shaped {present.shape}") from None

    def _timers(self, place: str, cell: int | None, declare: Callable[[], Any]) -> list[Timer]:
        timers: list[Timer] = self._call(place, cell, lambda: [Timer(*t) for t in declare()])
        for timer in timers:
            if not 1 / US_PER_S <= timer.period_s <= (timer.up_to_s or timer.period_s) <= 1e12:
                raise self._error(place, cell, "a timer needs 1 µs ≤ period_s ≤ up_to_s ≤ 1e12 s")
        return timers

    def _call(self, place: str, cell: int | None, action: Callable[..., Any], *given: Any) -> Any:
        try:
            return action(*given)
        except InputError as error:
            raise InputError(f"strategy {self._picks[place].text}: {error}") from None
        except Exception as error:
            raise self._error(place, cell, f"{type(error).__name__}: {error}") from error

    def _error(self, place: str, cell: int | None, what: str) -> StrategyError:
        where = "" if cell is None else f" in cell {cell}"
        when_s = self.services.now_s
        return StrategyError(f"strategy {self._picks[place].text} at {when_s:.6f} s{where}: {what}")

    def _view(self, cell: int) -> Cell:
        state = self._state
        seats, rows = state.read_only, (cell, slice(len(state.seated[cell])))
        budget_mw, mask = float(state.cells["budget_mw"][cell]), state.read_only_mask[cell]
        return Cell(
            index=cell,
            link=self._link,
            noise_mw=state.deployment.noise_mw,
            budget_mw=budget_mw,
            power_limit_mw=budget_mw / max(int(np.count_nonzero(mask)), 1),
            mask=mask,
            pilot_mw=self._pilot_mw,
            users=seats["id"][rows],
            demand_kbps=seats["demand_kbps"][rows],
            throughput_kbps=seats["throughput_kbps"][rows],
            gain=seats["reported_gain"][rows],
            interference_mw=seats["reported_mw"][rows],
            mean_gain=seats["mean_gain"][rows],
            allocation=seats["grants"][rows],
            rng=self._rngs[cell],
            _services=self.services,
        )

    def _network_view(self) -> Network:
        deployment = self._state.deployment
        return Network(
            cells=tuple(self._views),
            sites_m=read_only(deployment.sites_m),
            lattice=self._lattice,
            nominal_power_mw=read_only(deployment.power_mw),
            max_power_mw=read_only(deployment.max_power_mw),
            rng=self._network_rng,
            _services=self.services,
        )


def _waits_us(timer: Timer, rng: np.random.Generator) -> Iterator[int]:
    shortest_us = to_us(timer.period_s)
    if timer.up_to_s is None:
        return itertools.repeat(shortest_us)
    longest_us = to_us(timer.up_to_s)
    blocks = (rng.integers(shortest_us, longest_us + 1, 256).tolist() for _ in itertools.count())
    return itertools.chain.from_iterable(blocks)
