"""What a probe sees: the truth at one instant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.support.arrays import Floats, Ints, Records
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from .ledger import TOTALS


class Snapshot:
    """The true state of the network at one instant, as a probe sees it.

    Rows are the connected users of all cells, and every array is a copy. In a probe, use it within
    the call only, since it reads the live `network` and `air`.

    Attributes:
        time_s: The simulated time.
        interval_s: The time since the last snapshot, which `totals` covers.
        noise_mw: A user's noise in one subchannel.
    """

    def __init__(
        self,
        network: RadioNetwork,
        air: AirInterface,
        time_s: float,
        interval_s: float,
        totals: Floats,
    ) -> None:
        self._network, self._air, self._totals = network, air, totals
        self._users, self._indices = network.users.columns, network.users.indices
        self.time_s, self.interval_s = time_s, interval_s
        self.noise_mw = network.deployment.noise_mw

    @property
    def totals(self) -> dict[str, Floats]:
        """By name, each [cell]'s integrals and counts over the interval.

        - `user_s`, `offered_s`, `unserved_s`: user-seconds connected, wanting service, and unserved
        - `delivered_kbit`, `lacking_kbit`, `uncapped_kbit`: up to the demand, lacking, and in all
        - `energy_mj`, `mains_j`: radiated, and drawn from the mains
        - `congested_s`, `asleep_s`: the time with a user below its demand, and asleep
        - The counts `connections`, `blocked`, `outages`, `handovers`, `ping_pongs`,
          `handover_drops`, `messages` and `message_bits`

        Those that judge demands, as `unserved_s` does, count a window in the interval where it
        ends.
        """
        return dict(zip(TOTALS, self._totals.copy(), strict=True))

    def _of_users(self, column: NDArray[Any]) -> NDArray[Any]:
        return column.take(self._indices, axis=0)

    def _reception(self) -> tuple[Floats, Floats]:
        """[user, subchannel] the own gain as the receiver has it, and the interference."""
        self._air.observe(self._indices)
        interference_mw = np.maximum(self._of_users(self._users.interference_mw), 0.0)
        return self._of_users(self._users.gain), interference_mw

    @property
    def user(self) -> Ints:
        """[user] the identities of the connected users."""
        return self._of_users(self._users.id)

    @property
    def cell(self) -> Ints:
        """[user] the serving cell."""
        return self._users.state["cell"][self._indices].astype(np.int64)

    @property
    def point_m(self) -> Floats:
        """[user, 2] the (x, y) of each."""
        return self._of_users(self._users.point_m)

    @property
    def demand_kbps(self) -> Floats:
        """[user] the rate that each wants to receive."""
        return self._of_users(self._users.demand_kbps)

    @property
    def throughput_kbps(self) -> Floats:
        """[user] the rate that each gets now, not limited to its demand."""
        return self._of_users(self._users.throughput_kbps)

    @property
    def grants(self) -> Records:
        """[user, subchannel] with the fields share, power_mw and mcs."""
        return self._of_users(self._users.grants)

    @property
    def interference_mw(self) -> Floats:
        """[user, subchannel] from all other cells, without noise."""
        return self._reception()[1]

    @property
    def gain(self) -> Floats:
        """[user, cell, subchannel] with mean fading. Without any, the last axis is one long."""
        self._air.observe(self._indices)
        return self._network.true_gain(self._indices)

    @property
    def sinr(self) -> Floats:
        """[user, subchannel] the effective one, as a ratio; 0 where there is no grant."""
        own_gain, interference_mw = self._reception()
        return np.asarray(self.grants["power_mw"] * own_gain / (interference_mw + self.noise_mw))

    @property
    def sent_mw(self) -> Floats:
        """[cell, subchannel] the mean power, which is power × share."""
        return self._network.cells.sent_mw[: self._network.deployment.cells].copy()

    @property
    def mask(self) -> NDArray[np.bool_]:
        """[cell, subchannel] True for those that each cell may use."""
        return self._network.cells.mask.copy()

    @property
    def asleep(self) -> NDArray[np.bool_]:
        """[cell] True for those that sleep."""
        return self._network.reference.asleep.copy()

    @property
    def bias_db(self) -> Floats:
        """[cell] what is added to its RSRP when users choose a cell."""
        return self._network.reference.bias_db.copy()

    @property
    def budget_mw(self) -> Floats:
        """[cell] the most that each may send, over all its subchannels."""
        return self._network.cells.state["budget_mw"].copy()


class KeptSnapshot(Snapshot):
    """Reads at once all that a `Snapshot` reads from the live state when it is asked."""

    def __init__(self, live: Snapshot) -> None:
        vars(self).update({name: getattr(live, name) for name in dir(live) if name[0] != "_"})


for _name, _member in vars(Snapshot).items():
    if isinstance(_member, property):  # which would hide the copy
        setattr(KeptSnapshot, _name, None)
