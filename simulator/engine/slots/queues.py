"""Users' queues. All packets lie in one pool, and are linked into lists by their indices there."""

from collections.abc import Callable

import numpy as np

from ....models.arrays import Floats, Ints, Records, inline_kernel, lean_kernel
from ...results.packets import DELIVERED, FATE, LOST
from .arrays import NONE

_FREE, _HELD, _DOOMED = 0, -1, -2  # A packet's fate, before it is one of FATE's.
PACKET = np.dtype([*FATE.descr, ("end_bits", np.int64), ("next", np.int64)])
_LEAST_ROOM = 4096


class Pool:
    """Finished packets go to `account` whenever their room is needed."""

    def __init__(self, account: Callable[[Records], None]) -> None:
        self.packets = np.zeros(_LEAST_ROOM, PACKET)
        self._free: Ints = np.arange(_LEAST_ROOM)
        self._account = account

    def append(self, row: np.void, user: int, flow: int, arrival_us: Ints, bits: Floats) -> None:
        """Add to a user's packets to come. This may replace `packets` by a larger array."""
        taken, packets = self._take(len(bits)), self.packets
        new = np.zeros(len(bits), PACKET)
        new["user"], new["flow"], new["arrival_us"], new["bits"] = user, flow, arrival_us, bits
        new["fate"], new["next"][:-1], new["next"][-1] = _HELD, taken[1:], NONE
        packets[taken] = new
        if row["coming"] == NONE:
            row["coming"] = taken[0]
        else:
            packets["next"][row["last_coming"]] = taken[0]
        row["last_coming"] = taken[-1]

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
                self.packets = np.append(self.packets, np.zeros(len(self.packets) + count, PACKET))
                self._free = np.flatnonzero(self.packets["fate"] == _FREE)
        taken, self._free = self._free[:count], self._free[count:]
        return taken


@inline_kernel
def admit(packets: Records, row: np.void, user: np.void, now_us: int) -> None:
    """Queue the packets that have arrived. One that finds no room is lost."""
    while row["coming"] != NONE and packets[row["coming"]]["arrival_us"] <= now_us:
        number = row["coming"]
        packet = packets[number]
        row["coming"], packet["next"], packet["cell"] = packet["next"], NONE, row["cell"]
        row["offered"] += 1
        if row["queued_bits"] - row["sent_bits"] + packet["bits"] > row["limit_bits"]:
            packet["fate"], packet["end_us"] = LOST, now_us
            user["window_lost_kbit"] += packet["bits"] / 1e3
            continue
        row["queued_bits"] += packet["bits"]
        packet["end_bits"] = row["queued_bits"]
        if row["oldest"] == NONE:
            row["oldest"] = number
        else:
            packets[row["newest"]]["next"] = number
        row["newest"] = number
        row["head"] = number if row["head"] == NONE else row["head"]


@inline_kernel
def drop_late(packets: Records, row: np.void, user: np.void, delivery_us: int) -> bool:
    """Discard what a block of this slot would deliver late. True if there was any."""
    before_bits = row["sent_bits"]
    while (
        row["head"] != NONE and packets[row["head"]]["arrival_us"] + row["budget_us"] < delivery_us
    ):
        packet = packets[row["head"]]
        packet["fate"], row["sent_bits"], row["head"] = _DOOMED, packet["end_bits"], packet["next"]
    user["window_lost_kbit"] += (row["sent_bits"] - before_bits) / 1e3
    return bool(row["sent_bits"] > before_bits)


@inline_kernel
def mark_sent(packets: Records, row: np.void, bits: int) -> None:
    row["sent_bits"] += bits
    while row["head"] != NONE and packets[row["head"]]["end_bits"] <= row["sent_bits"]:
        row["head"] = packets[row["head"]]["next"]


@inline_kernel
def send_again(packets: Records, row: np.void, bits: int) -> None:
    row["head"] = row["oldest"]
    mark_sent(packets, row, -bits)


@inline_kernel
def doom(packets: Records, row: np.void, start_bits: int, end_bits: int) -> None:
    """Every packet with a bit in that range is lost."""
    number = row["oldest"]
    while number != NONE and packets[number]["end_bits"] - packets[number]["bits"] < end_bits:
        if packets[number]["end_bits"] > start_bits:
            packets[number]["fate"] = _DOOMED
        number = packets[number]["next"]


@inline_kernel
def deliver(packets: Records, row: np.void, user: np.void, settled_bits: int, at_us: int) -> None:
    """Finish the packets whose bits are all settled. They are delivered in order."""
    while row["oldest"] != NONE and packets[row["oldest"]]["end_bits"] <= settled_bits:
        packet = packets[row["oldest"]]
        arrived = packet["fate"] == _HELD
        packet["fate"], packet["end_us"] = DELIVERED if arrived else LOST, at_us
        packet["received_bits"], packet["cell"] = packet["bits"] * arrived, row["cell"]
        user["window_late"] |= not arrived or at_us - packet["arrival_us"] > row["budget_us"]
        row["oldest"] = packet["next"]


@lean_kernel
def abandon(
    packets: Records, rows: Records, users: Records, number: int, fate: int, now_us: int
) -> None:
    """Give a fate to all that have arrived for a user that goes, and free those to come."""
    row = rows[number]
    admit(packets, row, users[row["seat"]], now_us)
    while row["oldest"] != NONE:
        packet = packets[row["oldest"]]
        unsent_bits = min(max(packet["end_bits"] - row["sent_bits"], 0), packet["bits"])
        packet["fate"] = fate if packet["fate"] == _HELD else LOST
        packet["end_us"], packet["received_bits"] = now_us, packet["bits"] - unsent_bits
        row["oldest"] = packet["next"]
    while row["coming"] != NONE:
        packets[row["coming"]]["fate"] = _FREE
        row["coming"] = packets[row["coming"]]["next"]
