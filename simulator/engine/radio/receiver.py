"""What a user's receiver measures: the columns `gain` and `interference_mw` of the user table.

Where a subchannel's gain is not the same all over it, the receiver decodes as well as on a flat one
at the *effective* SINR. Its `gain` is the one that gives that SINR against the mean interference.
"""

from typing import NamedTuple

import numpy as np

from ....models.link.effective_sinr import SCRATCH_ROWS, capacity_sinrs, reported_sinrs
from ....models.link.transport_blocks import BlockLink
from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ..tables.cells import Cells
from ..tables.links import Links
from ..tables.users import Users
from .interference import fade_and_sum, subchannel_mean, sum_interference

_USERS_AT_ONCE = 16  # whose effective SINRs make loops long, and still fit the fastest cache
# Under this the effective gain hardly depends on the power, and single precision would lose it.
LEAST_SINR = 1e-3


class Receiver(NamedTuple):
    """A *column* is one subchannel of one of the users that are measured at once."""

    curves: BlockLink
    by_capacity: bool  # in place of those curves
    noise_mw: float
    shares: Floats  # [sample, column]
    sinr: Floats  # [sample, column] room to work in
    scratch: Floats  # [SCRATCH_ROWS, column] likewise


def make(curves: BlockLink, by_capacity: bool, noise_mw: float, shares: Floats) -> Receiver:
    """`shares` is [subchannel, sample]."""
    shares = np.ascontiguousarray(np.tile(shares.T, _USERS_AT_ONCE), np.float32)
    scratch = np.zeros((SCRATCH_ROWS, shares.shape[1]), np.float32)
    return Receiver(curves, by_capacity, noise_mw, shares, np.zeros_like(shares), scratch)


@lean_kernel
def measure_interference(
    users: Users, links: Links, sent_mw: Floats, heard_mw: Floats, indices: Ints
) -> None:
    """From `sent_mw[transmitter, subchannel]`. `heard_mw` is room to work in."""
    subchannels = unsigned(sent_mw.shape[1])
    for user in indices:
        sum_interference(links, unsigned(user), sent_mw, unsigned(0), subchannels, heard_mw)
        _means(links.samples.shares, heard_mw, 1.0, users.interference_mw[user])


@lean_kernel
def measure_with_fading(
    own: Receiver, cells: Cells, users: Users, links: Links,
    sent_mw: Floats, heard_mw: Floats, indices: Ints, now_us: int,
) -> None:  # fmt: skip
    """Likewise with the fading of now, and the gain too."""
    shares, band = links.samples.shares, (unsigned(0), unsigned(sent_mw.shape[1]))
    for first in range(0, len(indices), _USERS_AT_ONCE):
        some = indices[first : first + _USERS_AT_ONCE]
        for row in range(unsigned(len(some))):
            user, serving = unsigned(some[row]), links.serving[some[row]]
            fade_and_sum(links, user, sent_mw, *band, own.noise_mw, now_us, heard_mw)
            _means(shares, heard_mw, 1.0, users.interference_mw[user])
            gain, faded = links.mean_gain[user, serving], links.faded[user, serving]
            if shares.shape[1] == 1:
                _means(shares, faded, gain, users.gain[user])
            else:
                _sample_sinrs(own, row, cells, users, user, gain, faded, heard_mw)
        if shares.shape[1] > 1:
            _times_effective_sinrs(own, some, users.gain)


@inline_kernel
def _means(shares: Floats, values: Floats, factor: float, means: Floats) -> None:
    for k in range(unsigned(len(means))):
        means[k] = factor * subchannel_mean(shares, values, k)


@inline_kernel
def _sample_sinrs(
    own: Receiver, row: int, cells: Cells, users: Users, user: int,
    gain: float, faded: Floats, heard_mw: Floats,
) -> None:  # fmt: skip
    """Fill the user's columns, and leave as its gains those for an effective SINR of one."""
    subchannels, samples = unsigned(users.gain.shape[1]), unsigned(len(own.sinr))
    for k in range(subchannels):
        rest_mw = users.interference_mw[user, k] + own.noise_mw
        signal_mw = max(gain * expected_mw(cells, users, user, k), LEAST_SINR * rest_mw)
        users.gain[user, k] = gain * rest_mw / signal_mw
        for sample in range(samples):
            n = k * samples + sample
            sinr = signal_mw * faded[n] / (heard_mw[n] + own.noise_mw)
            own.sinr[sample, row * subchannels + k] = sinr


@inline_kernel
def _times_effective_sinrs(own: Receiver, users: Ints, gain: Floats) -> None:
    subchannels, columns = unsigned(gain.shape[1]), unsigned(len(users) * gain.shape[1])
    if own.by_capacity:
        capacity_sinrs(own.sinr, own.shares, own.scratch[0], columns)
    else:
        reported_sinrs(own.curves, own.sinr, own.shares, own.scratch, columns)
    for row in range(unsigned(len(users))):
        for k in range(subchannels):
            gain[unsigned(users[row]), k] *= own.scratch[0, row * subchannels + k]


@inline_kernel
def expected_mw(cells: Cells, users: Users, user: int, k: int) -> float:
    """That of the user's grant, or else what its cell would send."""
    cell, grant = users.state[user]["cell"], users.grants[user, k]
    if grant["share"] > 0:
        return float(grant["power_mw"])
    if cells.limit_mw[cell, k] > 0:
        return float(cells.limit_mw[cell, k])
    return float(cells.state[cell]["budget_mw"] / cells.limit_mw.shape[1])
