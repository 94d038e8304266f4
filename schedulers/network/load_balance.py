"""Load balancing: full cells hand users to neighbours that have room."""

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints
from ..api.plan import Plan
from ..api.strategy import parameter
from ..api.views import Network
from ..common.bounded import ReportsBound, need_everywhere
from ..common.forecast import Forecast

_NEIGHBOURS = 5  # that a user is tried in
_WORTH_A_HANDOVER = 0.8  # of its present need


class LoadBalance(ReportsBound):
    """Moves users out of full cells, least extra need first, and back when there is room."""

    period_s: float = parameter(0.5, "Time between plans", ge=1e-6, le=1e9)
    full_load: float = parameter(0.95, "A cell above this load gives users away", gt=0, le=10)
    room_load: float = parameter(0.92, "A cell takes users up to this load", gt=0, le=10)
    return_load: float = parameter(
        0.5, "Up to this load, it also takes users that it serves more cheaply", ge=0, le=10
    )

    hold_s: float = parameter(
        2.0, "A user that has changed cell is left there for this long", ge=0, le=1e9
    )

    def start(self, network: Network) -> None:
        self._stays: dict[int, tuple[int, float]] = {}  # by user, its cell and when it may leave

    def plan(self, network: Network) -> Plan | None:
        forecast = Forecast(network)
        now = forecast.now
        cells, need = forecast.options(_NEIGHBOURS)
        need[self._held(forecast, network.now_s), 1:] = np.inf
        serving = self._reassign(cells, need, now.load.copy())
        if not (moved := serving != now.serving).any():
            return None
        moves = zip(forecast.users[moved].tolist(), serving[moved].tolist(), strict=True)
        return Plan(handovers=dict(moves))

    def _held(self, forecast: Forecast, now_s: float) -> Bools:
        """[user] whether it was seen to change cell lately, on whoever's order."""
        before, self._stays = self._stays, {}
        for user, cell in zip(forecast.users.tolist(), forecast.now.serving.tolist(), strict=True):
            stay = before.get(user, (cell, 0.0))
            self._stays[user] = stay if stay[0] == cell else (cell, now_s + self.hold_s)
        return np.array([until_s > now_s for _, until_s in self._stays.values()], bool)

    def _reassign(self, cells: Ints, need: Floats, load: Floats) -> Ints:
        """[user] its new cell, from [user, option] cells and needs. Option 0 is its own."""
        serving, own = cells[:, 0].copy(), need[:, :1]
        cheaper, beyond_reach = need < _WORTH_A_HANDOVER * own, own[:, 0] > 1
        room = min(self.room_load, self.full_load)  # or users would be passed to and fro
        wanted = (need <= room) & (cheaper | (load[serving] > self.full_load)[:, None])
        wanted[:, 0] = False
        extra = need - np.minimum(own, 1)
        for user, option in np.argwhere(wanted)[np.argsort(extra[wanted], kind="stable")].tolist():
            old, new = cells[user, 0], cells[user, option]
            pressed = load[old] > self.full_load or beyond_reach[user]
            most = room if pressed else min(self.return_load, room) * cheaper[user, option]
            if serving[user] == old and load[new] + need[user, option] <= most:
                serving[user] = new
                load[new] += need[user, option]
                load[old] -= 0.0 if beyond_reach[user] else need[user, 0]
        return serving

    def _bound(self, forecast: Forecast, served: int) -> dict[str, int]:
        """The best association among the cells that are on, with interference held as it is."""
        from ..solvers.association import most_served

        need, users = need_everywhere(forecast, forecast.now.duty), len(forecast.users)
        need[:, ~forecast.on] = np.inf
        return {
            "snapshot_users": users,
            "left_out": users - served,
            "left_out_at_best": users - most_served(need),
        }
