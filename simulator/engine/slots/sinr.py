"""The true SINR of a transport block, against what all cells send in its slot."""

import numpy as np

from ....models.arrays import Floats, Ints, index, inline_kernel
from ....models.blocks import eesm
from ..fading import cycles_at, hear
from .arrays import Slots


@inline_kernel
def effective_sinr(s: Slots, number: int, beta: float, slot: int) -> float:
    fades = s.fades.faded.shape[1] > 0
    count = _list_faded_sinrs(s, number, slot) if fades else _list_sinrs(s, number)
    return eesm(s.sinr[0, :count], s.sinr[1, :count], beta)


@inline_kernel
def _list_sinrs(s: Slots, number: int) -> int:
    """Fill `s.sinr` for each of a block's subchannels. Gives their number."""
    cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
    count, own, known = 0, 0.0, False
    for k in range(s.owner.shape[1]):
        known &= s.like_last[k]
        if s.owner[cell, k] != np.int64(number):
            continue
        if not known:
            rest_mw, known = interference_mw(s, s.sending_mw, seat, k) + s.rules.noise_mw, True
            own = s.sending_mw[cell, k] * s.users[seat]["gain"] / rest_mw
        s.sinr[0, index(count)], s.sinr[1, index(count)] = own, s.link.group_blocks[k]
        count += 1
    return count


@inline_kernel
def _list_faded_sinrs(s: Slots, number: int, slot: int) -> int:
    """Likewise, for each sample of the fading on them."""
    cell, seat, f = index(s.rows[number]["cell"]), index(s.rows[number]["seat"]), s.fades
    user, samples, count = s.users[seat], index(f.shares.shape[1]), 0
    cycles, heard_until = cycles_at(f, seat, slot * s.rules.slot_us), index(0)
    for k in range(index(s.owner.shape[1])):
        if s.owner[cell, k] != np.int64(number):
            continue
        if k >= heard_until:
            heard_until = _end_of_run(s.owner[cell], k)
            hear(f, seat, s.sending_mw, k, heard_until, cycles)
        for sample in range(samples):
            n = k * samples + sample
            signal_mw = s.sending_mw[cell, k] * user["gain"] * f.faded[seat, user["own"], n]
            s.sinr[0, index(count)] = signal_mw / (f.heard_mw[n] + s.rules.noise_mw)
            s.sinr[1, index(count)] = s.link.group_blocks[k] * f.shares[k, sample]
            count += 1
    return count


@inline_kernel
def _end_of_run(owner: Ints, first: int) -> int:
    """The next subchannel with another owner."""
    stop = first + index(1)
    while stop < index(len(owner)) and owner[stop] == owner[first]:
        stop += index(1)
    return stop


@inline_kernel
def interference_mw(s: Slots, sent_mw: Floats, seat: int, k: int) -> float:
    """Without fading, what one user hears on one subchannel of `sent_mw[source, subchannel]`."""
    total_mw, own, f = 0.0, s.users[seat]["own"], s.fades
    for link in range(index(f.source.shape[1])):
        if link != own:
            total_mw += sent_mw[index(f.source[seat, link]), index(k)] * f.mean_gain[seat, link]
    return total_mw


@inline_kernel
def find_alike(s: Slots, sent_mw: Floats) -> None:
    """Without fading, a subchannel on which all send as on the last needs no sum of its own."""
    for k in range(1, 0 if s.fades.faded.shape[1] else len(s.like_last)):
        alike = True
        for cell in range(len(sent_mw)):
            alike &= sent_mw[cell, index(k)] == sent_mw[cell, index(k - 1)]
        s.like_last[k] = alike
