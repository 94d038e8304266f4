"""How the engine calls a strategy from Python: timed, and with errors that name it."""

import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import simpy

from ....models.support.errors import InputError, RunWarning, StrategyError
from ....models.support.jit.events import CpuClock
from ....schedulers.loading.schemes import SLICE_ROLE, Scheme
from ..clock import US_PER_S

OUTSIDE = "outside"  # the role of whoever steps the run
IN_THE_UPLINK = " in the uplink"  # after the role of a copy that serves it


class BrokenRule(Exception):
    """By a strategy's answer. Its `row`, where one is at fault, counts within the view."""

    def __init__(self, rule: str, row: int | None = None) -> None:
        super().__init__(rule)
        self.row = row


class StrategyCaller:
    """A strategy is known by its `role` in the scheme. `when_us` is now, unless it is given."""

    def __init__(self, env: simpy.Environment, scheme: Scheme) -> None:
        self._env, self._picks = env, scheme.picks
        self._warned: set[str] = set()
        self.clock = CpuClock()
        self.strategy_s = 0.0  # on the wall, since a CPU clock is too slow to read this often

    def call(
        self,
        role: str,
        cell: int | None,
        action: Callable[[Any], Any],
        view: Any,
        when_us: int | None = None,
    ) -> Any:
        started_s = perf_counter() - self.clock.compiling_s
        try:
            answer = action(view)
        except InputError as error:
            raise InputError(f"{self._who(role)}: {error}") from None
        except (Exception, SystemExit) as error:
            trace = error.__traceback__  # Without our own frame, it is the strategy's.
            own = error.with_traceback(trace and trace.tb_next)
            raise self.error(role, cell, f"{type(error).__name__}: {error}", when_us) from own
        self.strategy_s += perf_counter() - self.clock.compiling_s - started_s
        return answer

    def error(
        self, role: str, cell: int | None, what: str, when_us: int | None = None
    ) -> StrategyError:
        where = "" if cell is None else f" in cell {cell}"
        when_s = (self._env.now if when_us is None else when_us) / US_PER_S
        return StrategyError(f"{self._who(role)} at {when_s:.6f} s{where}: {what}")

    def warn_of_silence(self, role: str, never: str, cause: str) -> None:
        self.warn(role, f"never {never}, so nobody was served; {cause}?")

    def warn(self, role: str, what: str) -> None:
        if (text := f"{self._who(role)} {what}") not in self._warned:
            self._warned.add(text)
            warnings.warn(text, RunWarning, stacklevel=1)

    def _who(self, role: str) -> str:
        if role == OUTSIDE:
            return "the plan applied"
        role, where, _ = role.partition(IN_THE_UPLINK)
        whose = f" of {role}" * role.startswith(SLICE_ROLE)
        return f"strategy {self._picks[role].text}{whose}{where}"
