"""Flows' queues. All packets lie in one pool, and are linked into lists by their indices there."""

from collections.abc import Callable

import numpy as np

from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import inline_kernel, lean_kernel
from ....results.packets import DELIVERED, FATE, LOST
from ....scenario.limits import PacketLoad, check_queues
from .contexts import NEVER, NONE

_FREE, _HELD, _DISCARDED = 0, -1, -2  # A packet's fate, before it is one of FATE's.
PACKET = np.dtype([*FATE.descr, ("end_bits", np.int64), ("next", np.int64)])
_LEAST_ROOM = 4096


class Pool:
    """Finished packets go to `account` whenever their room is needed."""

    def __init__(self, account: Callable[[Records], None]) -> None:
        self.packets = np.zeros(_LEAST_ROOM, PACKET)
        self._free: Ints = np.arange(_LEAST_ROOM)
        self._account = account

    def append(
        self, flows: Records, index: int, user: int, kind: int, arrival_us: Ints, bits: Floats
    ) -> None:
        """Add to a flow's packets to come. This may replace `packets` by a larger array."""
        taken = self._take(len(bits))
        _append(self.packets, taken, flows, index, user, kind, arrival_us, bits)

    def clear_finished(self) -> None:
        fate = self.packets["fate"]
        finished = np.flatnonzero(fate > _FREE)
        self._account(self.packets.take(finished))
        fate[finished] = _FREE
        self._free = np.flatnonzero(fate == _FREE)

    def _take(self, count: int) -> Ints:
        if len(self._free) < count:
            self.clear_finished()
            if len(self._free) < count + len(self.packets) // 2:
                check_queues(PacketLoad(held=len(self.packets) - len(self._free)))
                self.packets = np.append(self.packets, np.zeros(len(self.packets) + count, PACKET))
                self._free = np.flatnonzero(self.packets["fate"] == _FREE)
        taken, self._free = self._free[:count], self._free[count:]
        return taken


@lean_kernel
def _append(
    packets: Records, taken: Ints, flows: Records, index: int,
    user: int, kind: int, arrival_us: Ints, bits: Floats,
) -> None:  # fmt: skip
    flow = flows[index]
    for n, number in enumerate(taken):
        own = packets[number]
        own["user"], own["flow"], own["fate"], own["next"] = user, kind, _HELD, NONE
        own["arrival_us"], own["bits"], own["received_bits"] = arrival_us[n], bits[n], 0
        if flow["coming"] == NONE:
            flow["coming"], flow["coming_us"] = number, arrival_us[n]
        else:
            packets[flow["last_coming"]]["next"] = number
        flow["last_coming"] = number


@inline_kernel
def enqueue(packets: Records, flow: np.void, cell: int, now_us: int) -> None:
    """Queue the packets that have arrived. One that finds no room is lost."""
    while flow["coming_us"] <= now_us:
        number = flow["coming"]
        packet = packets[number]
        flow["coming"], packet["next"], packet["cell"] = packet["next"], NONE, cell
        flow["coming_us"] = (
            NEVER if flow["coming"] == NONE else packets[flow["coming"]]["arrival_us"]
        )
        flow["offered"] += 1
        if flow["queued_bits"] - flow["sent_bits"] + packet["bits"] > flow["limit_bits"]:
            packet["fate"], packet["end_us"] = LOST, now_us
            flow["window_lost_kbit"] += packet["bits"] / 1e3
            flow["window_late_anyway"] = True
            continue
        flow["queued_bits"] += packet["bits"]
        packet["end_bits"] = flow["queued_bits"]
        if flow["oldest"] == NONE:
            flow["oldest"] = number
        else:
            packets[flow["newest"]]["next"] = number
        flow["newest"] = number
        flow["head"] = number if flow["head"] == NONE else flow["head"]


@inline_kernel
def is_overdue(packets: Records, flow: np.void, delivery_us: int) -> bool:
    """Whether a block of this slot would deliver the first unsent bits late."""
    head = flow["head"]
    return bool(head != NONE and packets[head]["arrival_us"] + flow["budget_us"] < delivery_us)


@inline_kernel
def drop_late(packets: Records, flow: np.void, delivery_us: int) -> bool:
    """Discard what a block of this slot would deliver late. True if there was any."""
    before_bits = flow["sent_bits"]
    while is_overdue(packets, flow, delivery_us):
        packet = packets[flow["head"]]
        packet["fate"], flow["sent_bits"], flow["head"] = (
            _DISCARDED,
            packet["end_bits"],
            packet["next"],
        )
    flow["window_lost_kbit"] += (flow["sent_bits"] - before_bits) / 1e3
    return bool(flow["sent_bits"] > before_bits)


@inline_kernel
def is_late(packets: Records, flow: np.void, end_bits: int, delivery_us: int) -> bool:
    """Whether all packets would be, up to that bit."""
    number = flow["oldest"]
    while packets[number]["end_bits"] < end_bits:
        number = packets[number]["next"]
    return bool(packets[number]["arrival_us"] + flow["budget_us"] < delivery_us)


@inline_kernel
def mark_sent(packets: Records, flow: np.void, bits: int) -> None:
    flow["sent_bits"] += bits
    while flow["head"] != NONE and packets[flow["head"]]["end_bits"] <= flow["sent_bits"]:
        flow["head"] = packets[flow["head"]]["next"]


@inline_kernel
def send_again(packets: Records, flow: np.void, bits: int) -> None:
    flow["head"] = flow["oldest"]
    mark_sent(packets, flow, -bits)


@inline_kernel
def discard(packets: Records, flow: np.void, start_bits: int, end_bits: int) -> None:
    """Every packet with a bit in that range is lost."""
    number = flow["oldest"]
    while number != NONE and packets[number]["end_bits"] - packets[number]["bits"] < end_bits:
        if packets[number]["end_bits"] > start_bits:
            packets[number]["fate"] = _DISCARDED
        number = packets[number]["next"]


@inline_kernel
def deliver(packets: Records, flow: np.void, cell: int, settled_bits: int, at_us: int) -> None:
    """Finish the packets whose bits are all settled. They are delivered in order."""
    while flow["oldest"] != NONE and packets[flow["oldest"]]["end_bits"] <= settled_bits:
        packet = packets[flow["oldest"]]
        arrived = packet["fate"] == _HELD
        packet["fate"], packet["end_us"] = DELIVERED if arrived else LOST, at_us
        packet["received_bits"], packet["cell"] = packet["bits"] * arrived, cell
        if not arrived or at_us - packet["arrival_us"] > flow["budget_us"]:
            flow["window_late"] = True
            flow["window_late_bits"] = max(flow["window_late_bits"], packet["bits"])
        flow["oldest"] = packet["next"]


@lean_kernel
def abandon(
    packets: Records, flows: Records, index: int, cell: int, fate: int, now_us: int
) -> None:
    """Give a fate to all that have arrived for a flow that ends, and free those to come."""
    flow = flows[index]
    enqueue(packets, flow, cell, now_us)
    while flow["oldest"] != NONE:
        packet = packets[flow["oldest"]]
        unsent_bits = min(max(packet["end_bits"] - flow["sent_bits"], 0), packet["bits"])
        packet["fate"] = fate if packet["fate"] == _HELD else LOST
        packet["end_us"], packet["received_bits"] = now_us, packet["bits"] - unsent_bits
        flow["oldest"] = packet["next"]
    flow["coming_us"] = NEVER
    while flow["coming"] != NONE:
        packets[flow["coming"]]["fate"] = _FREE
        flow["coming"] = packets[flow["coming"]]["next"]
