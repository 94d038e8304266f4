"""Joins schedulers to the slot loop: compiled into it, called in each slot, or by their shares."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .....models.support.jit import bind, specialised
from .....schedulers.api.slot import SlotArrays
from .....schedulers.api.strategy import Formula, SlotScheduler
from ...control.calls import BrokenRule, StrategyCaller
from .. import slot_loop
from ..link.adaptation import quantiser
from ..tables.contexts import NONE
from ..tables.flows import FlowTable
from ..tables.state import Slotted
from . import power
from .answers import AnswerReader, fill, require
from .roles import Assigned
from .view import SlotViews, slot_arrays

SlotRunner = Callable[[int, int], int]
"""Runs from one slot to before another, or until the loop must pause. Gives the next slot."""


class _Asked(NamedTuple):
    role: str
    rows: slice
    ask: Callable[[int], Any]  # at a time in µs
    reader: AnswerReader


class Scheduling:
    def __init__(
        self,
        assigned: Sequence[Assigned],
        flows: FlowTable,
        views: SlotViews,
        calls: StrategyCaller,
    ) -> None:
        self._assigned, self._flows, self._views, self._calls = assigned, flows, views, calls
        self._power_planned = False  # in the grid, since an earlier slot

    @property
    def reads_all(self) -> bool:
        """False if only our own formulas decide, which go by no report of a user without data."""
        return not (self._assigned and all(_built_in(each.scheduler) for each in self._assigned))

    def bind(self, s: Slotted) -> None:
        """Call this when any table has new columns."""
        self._s, self._priority = s, np.zeros(s.flows.cqi.shape)
        self._symbols: list[int] = s.pattern["symbols"].tolist()
        self._fit_plan = bind(power.fit_plan, [s.cells, s.grid.power_mw, s.curves.group_blocks])
        self._quantise_as_planned = quantiser(s, shown=False)
        vars(self).pop("_halves", None)

    def runner(self) -> SlotRunner:
        """For as long as the flows stay the same."""
        s = self._s
        if not self._assigned:
            return bind(slot_loop.run_by_shares, [s], 0, 0)
        # With many antennas a slot takes so long that a loop for each formula would gain nothing.
        plain = len(s.slices.state) == 1 and s.mimo is None
        if plain and (own := _built_in(self._assigned[0].scheduler)):
            loop = specialised(slot_loop.run_by_formula, formula=type(own).formula)
            return bind(loop, [s, self._arrays(self._flows.rows(0)), own.arguments], 0, 0)
        asked = [each for each in map(self._asked, self._assigned) if each]
        return partial(self._through_python, asked)

    @cached_property
    def _halves(self) -> tuple[Callable[[int], bool], Callable[[int, int], int]]:
        """Of a slot: before the schedulers decide, and after."""
        after = bind(slot_loop.serve_and_go_on, [self._s, self._priority], 0, 0)
        return bind(slot_loop.begin, [self._s], 0), after

    def _through_python(self, asked: list[_Asked], first: int, stop: int) -> int:
        (begin, serve_and_go_on), slot_us = self._halves, self._s.rules.slot_us
        symbols = self._symbols
        begin(first)
        for number in range(first, stop):
            if symbols[number % len(symbols)]:
                self._decide(asked, number * slot_us)
            if (flow := serve_and_go_on(number, stop)) == slot_loop.PAUSED:
                return number + 1
            if flow != NONE:
                own = next(each for each in asked if flow < each.rows.stop)
                rule = BrokenRule("a priority must not be NaN", flow - own.rows.start)
                raise self._error(own, rule, number * slot_us)
        return stop

    def _asked(self, assigned: Assigned) -> _Asked | None:
        """None while its slice has no flows."""
        role, scheduler, index = assigned
        if (rows := self._flows.rows(index)).start == rows.stop:
            return None
        reader = AnswerReader(self._s, index, rows, self._priority)
        if own := _built_in(scheduler):
            formula = bind(type(own).formula, [self._arrays(rows), *own.arguments])
            return _Asked(role, rows, lambda now_us: formula(), reader)
        ask = partial(self._calls.call, role, None, scheduler.priorities, self._views.of(rows))
        return _Asked(role, rows, ask, reader)

    def _arrays(self, rows: slice) -> SlotArrays:
        return slot_arrays(self._s, self._s.flows, rows, np.asarray)

    def _decide(self, asked: list[_Asked], now_us: int) -> None:
        planned = False
        for each in asked:
            try:
                if (power_mw := each.reader.read(each.ask(now_us))) is None:
                    continue
                if self._s.uplink is None:
                    self._plan_power(each.role, power_mw, planned, now_us)
                else:
                    self._plan_users_power(each.rows, power_mw, planned)
                planned = True
            except BrokenRule as rule:
                raise self._error(each, rule, now_us) from None
        if planned or self._power_planned:
            self._settle_power(planned)
            self._quantise_as_planned()
            self._power_planned = planned

    def _settle_power(self, planned: bool) -> None:
        """What no scheduler has planned is the engine's. A user without power is muted."""
        s, contexts = self._s, self._s.contexts.state
        if s.uplink is not None:
            unplanned = np.isinf(contexts["wanted_mw"]) | (not planned)
            np.copyto(contexts["wanted_mw"], contexts["controlled_mw"], where=unplanned)
            flows = s.flows.state[: len(self._flows)]
            self._priority[: len(flows)][contexts["wanted_mw"][flows["context"]] == 0] = -np.inf
        elif not planned:
            s.grid.power_mw[:] = s.grid.limit_mw

    def _plan_users_power(self, rows: slice, given: Any, second: bool) -> None:
        """Of a user's rows, the lowest holds. More than its greatest power is as good as that."""
        s, wanted_mw = self._s, self._s.contexts.state["wanted_mw"]
        assert s.uplink
        power_mw = fill(np.empty((rows.stop - rows.start, 1)), given, "power_mw", "[row, 1]")[:, 0]
        require(power_mw >= 0, "power_mw must not be negative or NaN")
        if not second:
            wanted_mw[:] = np.inf
        contexts = s.flows.state["context"][rows]
        np.minimum.at(wanted_mw, contexts, np.minimum(power_mw, s.uplink.max_power_mw))

    def _plan_power(self, role: str, given: Any, second: bool, now_us: int) -> None:
        """Where the schedulers of several slices plan a power, the lowest holds."""
        s = self._s
        earlier_mw = s.grid.power_mw.copy() if second else None
        power_mw = fill(s.grid.power_mw, given, "power_mw", "[cell, subchannel]")
        if (cell := self._fit_plan()) != NONE:
            budget_mw, total_mw = s.cells.state["budget_mw"][cell], power_mw[cell].sum()
            rule = f"power_mw adds up to {total_mw:.10g} mW, over the budget of {budget_mw:.10g} mW"
            rule = rule if (power_mw[cell] >= 0).all() else "power_mw must not be negative or NaN"
            raise self._calls.error(role, cell, rule, now_us)
        if earlier_mw is not None:
            np.minimum(power_mw, earlier_mw, out=power_mw)

    def _error(self, asked: _Asked, rule: BrokenRule, now_us: int) -> Exception:
        if rule.row is None:
            return self._calls.error(asked.role, None, str(rule), now_us)
        s, flow = self._s, asked.rows.start + rule.row
        what = f"user {s.flows.user[flow]} in row {rule.row}: {rule}"
        return self._calls.error(asked.role, int(s.flows.cell[flow]), what, now_us)


def _built_in(scheduler: SlotScheduler) -> Formula | None:
    """Kernels take priorities on trust, so only our own formulas are called without checks."""
    return scheduler if isinstance(scheduler, Formula) and scheduler.is_built_in else None
