"""Network strategies that can set what they reach beside the best that could be reached."""

from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import Floats
from ..api.strategy import NetworkStrategy, Timer, parameter
from ..api.views import Network
from .forecast import Forecast


class ReportsBound(NetworkStrategy):
    bound_every_s: float = parameter(
        0.0, "Time between snapshots that HiGHS bounds, into the counters; 0 for none", ge=0, le=1e9
    )

    def timers(self) -> Sequence[Timer]:
        bounding = [Timer(self._snapshot, self.bound_every_s)] if self.bound_every_s else []
        return [*bounding, *super().timers()]  # Just after a plan, grants would be missing.

    def _bound(self, forecast: Forecast, served: int) -> dict[str, int]:
        """Counters by name, for a snapshot in which so many users fit into their cells."""
        raise NotImplementedError

    def _snapshot(self, network: Network) -> None:
        forecast = Forecast(network)
        served = int((forecast.now.left_out() == 0).sum())
        for name, amount in self._bound(forecast, served).items():
            network.count(name, amount)


def need_everywhere(forecast: Forecast, duty: Floats) -> Floats:
    """[user, cell] the share of that cell that the user would need, or infinite if it is closed."""
    users = len(forecast.users)
    need = np.column_stack([forecast.need_in(np.full(users, c), duty) for c in range(len(duty))])
    return np.where(forecast.allowed, need, np.inf)
