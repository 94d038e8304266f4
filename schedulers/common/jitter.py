"""Timing for schedulers that move away from their neighbours' subchannels."""

from collections.abc import Sequence

from ..api.strategy import CellScheduler, Timer, parameter


class Jittered(CellScheduler):
    """Two cells whose fixed timers lie closer than a report's delay hop together for ever."""

    jitter: float = parameter(0.5, "Each wait is within this share of period_s", ge=0, lt=1)

    def timers(self) -> Sequence[Timer]:
        if not self.jitter:
            return super().timers()
        shortest_s = max(self.period_s * (1 - self.jitter), 1e-6)
        return [Timer(self.schedule, shortest_s, self.period_s * (1 + self.jitter))]
