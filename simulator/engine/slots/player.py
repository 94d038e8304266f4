"""The SimPy process of slot mode. It plays all the slots up to the next event in one go."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import simpy

from ....models.arrays import bind, specialised
from ....schedulers.slot import Slot
from ....schedulers.slot_scheduler import Formula, SlotScheduler
from ...results.traces import Trace
from ..clock import US_PER_S, Process, to_us
from ..control import Control
from ..user import User
from . import play
from .arrays import NONE
from .state import SlotState

_GRID_SLOTS, _GRID_CELLS = 80, 64


class Player:
    def __init__(
        self,
        env: simpy.Environment,
        state: SlotState,
        control: Control,
        traces: Mapping[str, Trace],
    ) -> None:
        self._env, self._state, self._control = env, state, control
        self._statistics, self._traces = state.feeding.statistics, traces
        scenario = state.deployment.scenario
        self._slot_us = scenario.slot_us
        self._end, self._counted_from = to_us(scenario.duration_s) // self._slot_us, 0
        self._next = 0

    def playing(self) -> Process:
        env, state, slot_us = self._env, self._state, self._slot_us
        grid_from = self._end - _GRID_SLOTS * ("grid" in self._traces)
        file_done = state.slots.counters["file_done"]
        while self._next < self._end:
            while env.peek() <= env.now:  # All else of this instant goes first.
                yield env.timeout(0)
            if state.changed:
                self._play, state.changed = self._bind(), False
            if state.by_priority:
                state.update_cqis()
            first = self._next
            until = -int(-min(env.peek(), self._end * slot_us) // slot_us)
            self._next = self._play(first, min(until, max(grid_from, first + 1)))
            if first >= grid_from:
                self._note_grid(first)
            finished = self._with_their_files() if file_done[0] else ()
            yield env.timeout(self._next * slot_us - env.now)
            for user in finished:
                user.finish()

    @property
    def served_nobody(self) -> bool:
        counters = self._state.slots.counters[0]
        return bool(counters["any_waiting"] and not counters["any_sent"])

    def end_warmup(self) -> None:
        counters = self._state.slots.counters
        counters["first_tries"] = counters["first_failures"] = counters["blocks_used"] = 0
        self._counted_from = self._next

    def finish(self) -> dict[str, Any]:
        """Call this once every user is released."""
        slots = self._state.slots
        self._state.feeding.pool.clear_finished()
        if "delays" in self._traces:
            self._statistics.write_delays(self._traces["delays"])
        own = slots.counters[0]
        blocks = (
            (self._next - self._counted_from) * len(slots.cells) * slots.link.group_blocks.sum()
        )
        return {
            "block_error_pct": float(100 * own["first_failures"] / own["first_tries"])
            if own["first_tries"]
            else None,
            "resource_use_pct": float(100 * own["blocks_used"] / blocks) if blocks else None,
            **self._statistics.summary(),
        }

    def _bind(self) -> Callable[[int, int], int]:
        """What plays from one slot to before another, and gives the next."""
        s, scheduler = self._state.slots, self._control.slot_scheduler
        if scheduler is None:
            return bind(play.play_in_turns, [s], 0, 0)
        if isinstance(scheduler, Formula) and type(scheduler).priorities is Formula.priorities:
            loop = specialised(play.play_by_formula, formula=type(scheduler).formula)
            return bind(loop, [s, self._state.view(), scheduler.arguments], 0, 0)
        return self._by_python(scheduler, self._state.slot())

    def _by_python(self, scheduler: SlotScheduler, slot: Slot) -> Callable[[int, int], int]:
        s, control = self._state.slots, self._control
        priority, file_done = np.empty(slot.rate_kbps.shape), s.counters["file_done"]
        begin, serve = bind(play.begin, [s], 0), bind(play.serve, [s, priority], 0)

        def play_slots(first: int, stop: int) -> int:
            for number in range(first, stop):
                begin(number)
                if len(priority):
                    control.rank(scheduler, slot, priority)
                if (at_fault := serve(number)) != NONE:
                    raise control.broken_priority(slot, at_fault)
                if file_done[0]:
                    return number + 1
            return stop

        return play_slots

    def _with_their_files(self) -> list[User]:
        s = self._state.slots
        s.counters["file_done"] = 0
        rows = s.rows[: len(self._state.in_rows)]
        numbers = np.flatnonzero(
            rows["one_file"] & (rows["oldest"] == NONE) & (rows["offered"] > 0)
        )
        return [self._state.in_rows[number] for number in numbers]

    def _note_grid(self, number: int) -> None:
        s = self._state.slots
        cell, subchannel = np.nonzero(s.owner[:_GRID_CELLS] != NONE)
        rows = s.owner[cell, subchannel]
        harq = s.harq[rows]
        blocks = harq[np.arange(len(rows)), harq["answer_slot"].argmax(axis=1)]
        self._traces["grid"].add(
            {
                "time_s": number * self._slot_us / US_PER_S,
                "cell": cell,
                "subchannel": subchannel,
                "user": self._state.identity[0, rows],
                "mcs": blocks["mcs"].copy(),
                "tries": blocks["tries"].copy(),
            }
        )
