"""Joins a scheduler to the slot loop: compiled into it, called in each slot, or by its shares."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit import bind, specialised
from ....schedulers.api.slot import Slot, SlotArrays
from ....schedulers.api.strategy import Formula, SlotScheduler
from ..control.calls import Calls
from . import slot_loop
from .flows import NONE
from .state import Slotted

SlotRunner = Callable[[int, int], int]
"""Runs from one slot to before another, or until a user's only file is in. Gives the next slot."""


def slot_runner(
    s: Slotted,
    scheduler: SlotScheduler | None,
    view: SlotArrays,
    shown: Callable[[], Slot],
    calls: Calls,
) -> SlotRunner:
    """For as long as the flows stay the same. `shown` gives `view` as plugins get it."""
    if scheduler is None:
        return bind(slot_loop.run_by_shares, [s], 0, 0)
    # The compiled loop takes priorities on trust, so only our own formulas go into it.
    if isinstance(scheduler, Formula) and scheduler.is_built_in:
        loop = specialised(slot_loop.run_by_formula, formula=type(scheduler).formula)
        return bind(loop, [s, view, scheduler.arguments], 0, 0)
    return _through_python(s, scheduler, shown(), calls)


def _through_python(s: Slotted, scheduler: SlotScheduler, slot: Slot, calls: Calls) -> SlotRunner:
    priority, file_done = np.empty(slot.rate_kbps.shape), s.counters["file_done"]
    begin, serve = bind(slot_loop.begin, [s], 0), bind(slot_loop.serve, [s, priority], 0)

    def run(first: int, stop: int) -> int:
        for number in range(first, stop):
            now_us = number * s.rules.slot_us
            begin(number)
            if len(priority):
                answer = calls.call("cell", None, scheduler.priorities, slot, now_us)
                if rule := _broken_shape(answer, priority):
                    raise calls.error("cell", None, rule, now_us)
            if (row := serve(number)) != NONE:
                rule = f"user {slot.user[row, 0]} in row {row}: a priority must not be NaN"
                raise calls.error("cell", int(slot.cell[row, 0]), rule, now_us)
            if file_done[0]:
                return number + 1
        return stop

    return run


def _broken_shape(answer: Any, priority: Floats) -> str:
    """Copy a scheduler's answer into `priority`, or say why it does not fit."""
    try:
        if answer is None or getattr(answer, "ndim", 2) == 1:  # It would go by subchannel.
            raise ValueError
        priority[:] = answer
    except (TypeError, ValueError):
        given = f"shape {answer.shape}" if isinstance(answer, np.ndarray) else repr(answer)[:40]
        return f"return priorities shaped [user, subchannel] or [user, 1], not {given}"
    return ""
