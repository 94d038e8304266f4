"""The `Slot` that plugins get. What few of them read is worked out only when it is read."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .....models.support.arrays import Floats, Ints
from .....models.units import from_db, to_db
from .....schedulers.api.slot import Slot, SlotArrays
from ...radio.network import RadioNetwork
from ...tables.columns import read_only
from ..tables.flows import Flows, slot_columns
from ..tables.state import Slotted

_ON_DEMAND = "sinr", "reference_mw", "headroom_db", "mean_gain", "acks", "nacks", "rank"


def slot_arrays(s: Slotted, flows: Flows, rows: slice, guard: Callable[[Ints], Ints]) -> SlotArrays:
    """`guard` is applied to the counts of slots."""
    number, turn = guard(s.number), guard(s.counters["turn"][:, None])
    when = number, s.rules.slot_us / 1e3, turn, s.uplink is not None
    return SlotArrays._make([*slot_columns(flows, rows), *when])


class _LiveSlot(Slot):
    _s: Slotted
    _contexts: Ints  # [row]
    _mean_gain: Callable[[], Floats]

    @property
    def sinr(self) -> Floats:  # type: ignore[override]
        s, cycle = self._s, self._s.cycle
        at = self.number[0, 0] % len(cycle.gain), s.contexts.state["user"][self._contexts]
        limit_mw = s.grid.limit_mw[s.contexts.state["cell"][self._contexts]]
        power_mw = limit_mw if s.uplink is None else self.reference_mw * (limit_mw > 0)
        signal_mw = power_mw * cycle.gain[at]
        if s.mimo is not None:
            shares, rank = s.mimo.hearing.spatial.rank_share[:, s.mimo.report[0]], self.rank[:, 0]
            signal_mw *= shares[at[1], at[0], rank - 1]
        return read_only(signal_mw / (cycle.interference_mw[at] + s.rules.noise_mw))

    @property
    def reference_mw(self) -> Floats:  # type: ignore[override]
        s = self._s
        if s.uplink is None:
            limit_mw = s.grid.limit_mw.max(axis=1, keepdims=True)
            return read_only(limit_mw[s.contexts.state["cell"][self._contexts]])
        own_mw, most_mw = self._controlled_mw, s.uplink.max_power_mw
        blocks = np.minimum(np.ceil(most_mw / own_mw), s.uplink.widest)
        return read_only(np.minimum(own_mw, most_mw / blocks))

    @property
    def headroom_db(self) -> Floats:  # type: ignore[override]
        if self._s.uplink is None:
            return read_only(np.full((len(self._contexts), 1), np.inf))
        return read_only(to_db(self._s.uplink.max_power_mw / self._controlled_mw))

    @property
    def _controlled_mw(self) -> Floats:
        return self._s.contexts.state["controlled_mw"][self._contexts, None]

    @property
    def rank(self) -> Ints:  # type: ignore[override]
        return read_only(self._s.contexts.state["reported_rank"][self._contexts, None])

    @property
    def mean_gain(self) -> Floats:  # type: ignore[override]
        return self._mean_gain()

    @property
    def acks(self) -> Ints:  # type: ignore[override]
        state = self._s.contexts.state
        return self._answered(state["first_tries"] - state["first_failures"], failed=False)

    @property
    def nacks(self) -> Ints:  # type: ignore[override]
        return self._answered(self._s.contexts.state["first_failures"], failed=True)

    def _answered(self, first_tries: Ints, failed: bool) -> Ints:
        """The engine knows a block's fate at once, but its cell only a round trip later."""
        harq = self._s.contexts.harq
        under_way = (harq["first_feedback_slot"] > self.number) & (harq["first_failed"] == failed)
        return read_only((first_tries - under_way.sum(axis=1))[self._contexts, None])

    def _replace(self, **fields: Any) -> Self:
        twin = super()._replace(**fields)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not take the engine along."""
        names = [*_ON_DEMAND, *(name for name in vars(self) if name[0] != "_")]
        return Slot, tuple(self), {name: getattr(self, name) for name in names}


class SlotViews:
    def __init__(self, network: RadioNetwork, rng: np.random.Generator) -> None:
        self._network, self._rng = network, rng
        self._mean_gain: Floats | None = None  # [context, cell]

    def bind(self, s: Slotted) -> None:
        """Call this when any table has new columns."""
        self._s, self._flows = s, Flows._make(map(read_only, s.flows))
        self._limit_mw = read_only(s.cells.limit_mw if s.uplink is None else s.grid.limit_mw)
        self._mcs_sinr = read_only(from_db(s.curves.threshold_db))

    def of(self, rows: slice) -> Slot:
        """It holds for as long as the flows stay the same."""
        s, flows = self._s, self._flows.state[rows]
        slot = _LiveSlot._make(slot_arrays(s, self._flows, rows, read_only))
        slot.repeat_due = flows["repeat_due"][:, None]
        slot.slice = flows["slice"][:, None].view(np.int64)
        slot.power_limit_mw, slot.mcs_sinr, slot.rng = self._limit_mw, self._mcs_sinr, self._rng
        slot._s, slot._contexts = s, flows["context"]
        slot._mean_gain = lambda: read_only(self._gains(s)[flows["context"]])
        return slot

    def outdate_gains(self) -> None:
        """Call this when users come, go or move."""
        self._mean_gain = None

    def _gains(self, s: Slotted) -> Floats:
        if self._mean_gain is None:
            users = s.contexts.state["user"][: s.counters[0]["contexts"]]
            if self._network.neighbours.keeps_all:
                self._mean_gain = s.links.mean_gain[users]
            else:
                every = np.vstack([*map(self._network.mean_gain, range(len(s.cells.state)))])
                indices = self._network.users.indices
                order = indices.argsort()
                self._mean_gain = every[
                    order[indices.searchsorted(users.view(np.int64), sorter=order)]
                ]
        return self._mean_gain
