"""What a user's receiver measures: the columns `gain` and `interference_mw` of the user table.

Where a subchannel's gain is not the same all over it, the receiver decodes as well as on a flat one
at the *effective* SINR. Its `gain` is the one that gives that SINR against the mean interference.
"""

import math
from typing import NamedTuple

from ....models.link.transport_blocks import BlockLink, reported_sinr
from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ..tables.cells import Cells
from ..tables.links import Links
from ..tables.users import Users
from .fading import fade_active
from .interference import subchannel_mean, sum_interference


class Receiver(NamedTuple):
    curves: BlockLink
    by_capacity: bool  # in place of those curves
    noise_mw: float
    sinr: Floats  # [sample] room to work in


@lean_kernel
def measure_interference(
    users: Users, links: Links, sent_mw: Floats, heard_mw: Floats, indices: Ints
) -> None:
    """From `sent_mw[transmitter, subchannel]`. `heard_mw` is room to work in."""
    for user in indices:
        _interference(users, links, sent_mw, heard_mw, unsigned(user))


@lean_kernel
def measure_with_fading(
    receiver: Receiver, cells: Cells, users: Users, links: Links,
    sent_mw: Floats, heard_mw: Floats, indices: Ints, now_us: int,
) -> None:  # fmt: skip
    """Likewise with the fading of now, and the gain too."""
    shares, subchannels = links.samples.shares, unsigned(sent_mw.shape[1])
    for index in indices:
        user, serving = unsigned(index), links.serving[index]
        fade_active(links, user, sent_mw, unsigned(0), subchannels, now_us)
        _interference(users, links, sent_mw, heard_mw, user)
        gain, faded = links.mean_gain[user, serving], links.faded[user, serving]
        for k in range(subchannels):
            power_mw = expected_mw(cells, users, user, k) if shares.shape[1] > 1 else 0.0
            if power_mw > 0:
                sinr = _effective_sinr(receiver, shares, k, power_mw * gain, faded, heard_mw)
                rest_mw = users.interference_mw[user, k] + receiver.noise_mw
                users.gain[user, k] = sinr * rest_mw / power_mw
            else:
                users.gain[user, k] = gain * subchannel_mean(shares, faded, k)


@inline_kernel
def _interference(users: Users, links: Links, sent_mw: Floats, heard_mw: Floats, user: int) -> None:
    subchannels = unsigned(sent_mw.shape[1])
    sum_interference(links, user, sent_mw, unsigned(0), subchannels, heard_mw)
    for k in range(subchannels):
        users.interference_mw[user, k] = subchannel_mean(links.samples.shares, heard_mw, k)


@inline_kernel
def expected_mw(cells: Cells, users: Users, user: int, k: int) -> float:
    """That of the user's grant, or else what its cell would send."""
    cell, grant = users.state[user]["cell"], users.grants[user, k]
    if grant["share"] > 0:
        return float(grant["power_mw"])
    if cells.limit_mw[cell, k] > 0:
        return float(cells.limit_mw[cell, k])
    return float(cells.state[cell]["budget_mw"] / cells.limit_mw.shape[1])


@inline_kernel
def _effective_sinr(
    receiver: Receiver, shares: Floats, k: int, signal_mw: float, faded: Floats, heard_mw: Floats
) -> float:
    sinr, samples, nats = receiver.sinr, unsigned(len(receiver.sinr)), 0.0
    for sample in range(samples):
        n = k * samples + sample
        sinr[sample] = signal_mw * faded[n] / (heard_mw[n] + receiver.noise_mw)
    if not receiver.by_capacity:
        return reported_sinr(receiver.curves, sinr, shares[k])
    for sample in range(samples):
        nats += shares[k, sample] * math.log1p(sinr[sample])
    return math.expm1(nats)
