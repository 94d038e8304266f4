"""Checks what a slot scheduler returns, and writes it into the tables."""

from typing import Any

import numpy as np
from numpy.ma import MaskedArray
from numpy.typing import NDArray

from .....models.support.arrays import Floats
from .....schedulers.api.slot import SlotPlan
from ...control.calls import BrokenRule
from ..tables.contexts import NONE
from ..tables.state import Slotted


class AnswerReader:
    """For the `rows` of one slice, for as long as the flows stay the same."""

    def __init__(self, s: Slotted, slice_index: int, rows: slice, priority: Floats) -> None:
        self._priority, self._slice = priority[rows], s.slices.state[slice_index]
        self._mcs = s.flows.state["given_mcs"][rows, None]
        self._offset_db = s.flows.state["given_offset_db"][rows, None]
        self._mcss, self._planned = len(s.curves.beta), True  # The tables may hold an earlier plan.

    def read(self, answer: Any) -> Any:
        """Gives the powers that it plans, unchecked, or None."""
        is_plan = isinstance(answer, SlotPlan)
        priority = answer.priority if is_plan else answer
        try:
            if priority is None or np.ndim(priority) == 1:  # It would go by subchannel.
                raise ValueError
            self._priority[:] = priority
            if isinstance(priority, MaskedArray):  # Assignment ignores the mask.
                np.copyto(self._priority, -np.inf, where=priority.mask)
        except (TypeError, ValueError):
            rule = "return priorities shaped [row, subchannel] or [row, 1]"
            raise BrokenRule(f"{rule}, not {_described(priority)}") from None
        if is_plan or self._planned:
            self._planned = is_plan
            self._store_plan(answer if is_plan else SlotPlan(answer))
        return answer.power_mw if is_plan else None

    def _store_plan(self, plan: SlotPlan) -> None:
        if not isinstance(plan.repeats_first, bool | np.bool_):
            raise BrokenRule(
                f"repeats_first must be True or False, not {_described(plan.repeats_first)}"
            )
        self._slice["repeats_first"] = plan.repeats_first
        self._mcs[:] = NONE if plan.mcs is None else self._checked_mcs(plan.mcs)
        self._offset_db[:] = np.nan if plan.offset_db is None else self._checked_db(plan.offset_db)

    def _checked_mcs(self, given: Any) -> Floats:
        mcs = fill(np.empty(self._mcs.shape), given, "mcs", "[row, 1]")
        rule = f"an MCS must be a whole number from 0 to {self._mcss - 1}, or -1 for the engine's"
        require((mcs >= NONE) & (mcs < self._mcss) & (mcs == mcs.round()), rule)
        return mcs

    def _checked_db(self, given: Any) -> Floats:
        offset_db = fill(np.empty(self._mcs.shape), given, "offset_db", "[row, 1]")
        require(np.isfinite(offset_db), "offset_db must be finite")
        return offset_db


def fill(target: Floats, given: Any, name: str, axes: str) -> Floats:
    if isinstance(given, MaskedArray) and given.mask.any():
        raise BrokenRule(f"{name} must have no masked values")
    try:
        target[:] = given
    except (TypeError, ValueError):
        shape = f"{axes}, which is {target.shape}"
        raise BrokenRule(f"{name} must broadcast to {shape}, but is {_described(given)}") from None
    return target


def require(holds: NDArray[np.bool_], rule: str) -> None:
    if not holds.all():
        raise BrokenRule(rule, int(holds.argmin()))


def _described(given: Any) -> str:
    return f"shape {given.shape}" if isinstance(given, np.ndarray) else repr(given)[:40]
