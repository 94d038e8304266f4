"""What an agent can set: from its numbers for each cell to a `Plan`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.units import from_db
from ...schedulers.api.plan import Plan
from ...schedulers.api.views import Network
from .observations import cell_features, squashed, subchannel_features
from .users import joined, mean_by, wideband_sinr


@dataclass(frozen=True)
class Control:
    """One thing to set. Its action is [cell, width]: from -1 to 1, or if `binary` 0 or 1."""

    range_db: float
    subchannels: int
    flow_weights: tuple[float, ...]
    least_shares: tuple[float, ...]  # of the slices

    binary: ClassVar[bool] = False
    reward: ClassVar[str] = "service"
    scenario: ClassVar[str] = "hotspot"  # of its registered environment

    @property
    def width(self) -> int:
        return 1

    def observe(self, network: Network) -> Floats:
        """[cell, feature] between -1 and 1."""
        return cell_features(network)

    def plan(self, network: Network, action: Floats) -> Plan:
        raise NotImplementedError


class Power(Control):
    """0 is the nominal power, 1 the amplifier's limit, and -1 `range_db` below nominal."""

    def plan(self, network: Network, action: Floats) -> Plan:
        level, nominal_mw = action[:, 0], network.nominal_power_mw
        ratio = np.where(level > 0, network.max_power_mw / nominal_mw, from_db(self.range_db))
        return Plan(budget_mw=nominal_mw * ratio**level)


class Mask(Control):
    """1 for each subchannel that a cell may use."""

    binary = True

    @property
    def width(self) -> int:
        return self.subchannels

    def observe(self, network: Network) -> Floats:
        return np.hstack([cell_features(network), subchannel_features(network)])

    def plan(self, network: Network, action: Floats) -> Plan:
        return Plan(mask=action > 0)


class Bias(Control):
    """Up to `range_db` either side of the cell's own bias."""

    def plan(self, network: Network, action: Floats) -> Plan:
        return Plan(bias_db=network.stations.bias_db + self.range_db * action[:, 0])


class Sleep(Control):
    """1 for asleep."""

    binary = True
    reward = "energy"

    def plan(self, network: Network, action: Floats) -> Plan:
        return Plan(asleep=action[:, 0] > 0)


class Weights(Control):
    """Up to `range_db` either side of a flow's own weight, for its centre and its edge users.

    Users come and go, so an action is for such a group. With one flow there are still two.
    """

    scenario = "lte-mixed"

    @property
    def width(self) -> int:
        return 2 * len(self.flow_weights)

    def observe(self, network: Network) -> Floats:
        groups = _group_features(network, self._groups(network), self.width)
        return np.hstack([cell_features(network), *groups])

    def plan(self, network: Network, action: Floats) -> Plan:
        slot = network.slot
        assert slot is not None
        weight = np.repeat(self.flow_weights, 2) * from_db(self.range_db * action)
        in_order = slot.flow[:, 0].argsort(kind="stable")  # as each user's flows are listed
        by_row = weight.ravel()[self._groups(network)][in_order]
        by_user: dict[int, list[float]] = {}
        for user, own in zip(slot.user[in_order, 0].tolist(), by_row.tolist(), strict=True):
            by_user.setdefault(user, []).append(own)
        return Plan(weights=by_user)

    def _groups(self, network: Network) -> Ints:
        """By the slot's rows, an index into [cell, flow, centre or edge]."""
        slot = network.slot
        assert slot is not None
        home, users, mean_gain = joined(network, "users", "mean_gain")
        quality = np.log(wideband_sinr(network, home, mean_gain) + 1e-30)
        at_edge = users[quality < mean_by(home, quality, len(network.cells))[home]]
        group = slot.cell * self.width + 2 * slot.flow + np.isin(slot.user, at_edge)
        return np.asarray(group[:, 0])


class Slices(Control):
    """Each slice's least share: 0 is the scenario's, -1 its dedicated share, and 1 its greatest.

    Where they add up to more than the cell, what each has beyond its dedicated share is cut alike.
    """

    scenario = "nr-slices"

    @property
    def width(self) -> int:
        return len(self.least_shares)

    def observe(self, network: Network) -> Floats:
        slot = network.slot
        assert slot is not None
        group = (slot.cell * (self.width + 1) + slot.slice)[:, 0]  # The last names no slice.
        groups = (own[:, :-1] for own in _group_features(network, group, self.width + 1))
        shares = np.transpose([own.min_share for own in network.slices.values()])
        return np.hstack([cell_features(network), *groups, shares])

    def plan(self, network: Network, action: Floats) -> Plan:
        dedicated, _, greatest = np.transpose(list(network.slices.values()), (1, 2, 0))
        usual = np.array(self.least_shares)
        share = usual + action * np.where(action > 0, greatest - usual, usual - dedicated)
        extra, room = share - dedicated, 1 - dedicated.sum(axis=1, keepdims=True)
        extra *= np.clip(room / np.maximum(extra.sum(axis=1, keepdims=True), 1e-12), 0, 1)
        return Plan(slice_shares=dict(zip(network.slices, (dedicated + extra).T, strict=True)))


def _group_features(network: Network, group: Ints, width: int) -> list[Floats]:
    """Each [cell, group]'s flows, their waits and their rates. `group` is by the slot's rows."""
    slot, groups = network.slot, len(network.cells) * width
    assert slot is not None
    patience_ms = np.where(np.isinf(slot.delay_budget_ms), 1e3, slot.delay_budget_ms)
    ratios = slot.head_delay_ms / patience_ms, slot.average_kbps / slot.demand_kbps
    features = [
        squashed(np.bincount(group, None, groups) / 3),
        *(mean_by(group, squashed(ratio[:, 0]), groups) for ratio in ratios),
    ]
    return [own.reshape(-1, width) for own in features]


CONTROLS: dict[str, type[Control]] = {"power": Power, "mask": Mask, "bias": Bias, "sleep": Sleep}
CONTROLS |= {"weights": Weights, "slices": Slices}


def env_id(control: str) -> str:
    return f"rrmsim/{control.title()}-v0"
