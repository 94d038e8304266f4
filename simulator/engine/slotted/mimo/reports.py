"""What a user with many antennas measures: its strongest beams, and its SINR at each rank.

The columns `gain` and `interference_mw` of the user table are those of one layer on the strongest
beam, after the receiver. Nobody knows other cells' next beams, so those count with their mean.
"""

from .....models.link.transport_blocks import BlockLink, reported_sinr
from .....models.mimo.algebra import inner_products
from .....models.mimo.precoding import eigenbeams
from .....models.mimo.receivers import layer_sinrs
from .....models.support.arrays import Floats, Ints
from .....models.support.jit import inline_kernel, lean_kernel, unsigned
from ...radio.fading import cycles_at
from ...radio.receiver import expected_mw
from ...tables.cells import Cells
from ...tables.users import Users
from ..tables.mimo import Hearing
from .channel import cell_of, fade, gain_of, start_covariance, sum_white

MEASURED = -1  # its place after the ring of reports
_LEAST_MW = 1e-20  # so that a cell without a budget still has a gain


@lean_kernel
def measure(
    hearing: Hearing, curves: BlockLink, cells: Cells, users: Users,
    sent_mw: Floats, phase: int, indices: Ints, now_us: int,
) -> None:  # fmt: skip
    """Against `sent_mw[transmitter, subchannel]`, for one phase of the cycle of slots."""
    for index in indices:
        user = unsigned(index)
        sum_white(hearing, user, sent_mw)
        cycles = cycles_at(hearing.white.doppler[user], now_us)
        ranks = hearing.arrays[cell_of(hearing, user, 0)]["max_rank"]
        share = hearing.spatial.rank_share[user, MEASURED, phase]
        for k in range(unsigned(sent_mw.shape[1])):
            fade(hearing, user, sent_mw, k, cycles)
            power_mw, rest_mw = max(expected_mw(cells, users, user, k), _LEAST_MW), 0.0
            for sample in range(unsigned(hearing.shares.shape[1])):
                heard_mw = _measure_sample(hearing, user, sent_mw, power_mw, k, sample, ranks)
                rest_mw += hearing.shares[k, sample] * heard_mw
            sinr = 0.0
            for rank in range(1, ranks + 1):
                effective = _effective_sinr(hearing, curves, k, rank)
                sinr = sinr if rank > 1 else effective
                share[rank - 1, k] = effective / sinr
            users.gain[user, k] = sinr * rest_mw / power_mw
            users.interference_mw[user, k] = max(rest_mw - hearing.noise_mw, 0.0)


@inline_kernel
def _measure_sample(
    hearing: Hearing, user: int, sent_mw: Floats, power_mw: float, k: int, sample: int, ranks: int
) -> float:
    """Leaves each rank's SINRs in the room. Gives the interference and noise at rank 1."""
    own, room, n = hearing.spatial, hearing.room, k * unsigned(hearing.shares.shape[1]) + sample
    _mean_covariance(hearing, user, sent_mw, k, n)
    beams, signal_mw = own.beams[user, MEASURED, n, :ranks], power_mw * gain_of(hearing, user, 0)
    eigenbeams(own.matrices[user, 0, n], room.gram, room.eigenvectors, beams)
    for rank in range(1, ranks + 1):
        layer_sinrs(
            room.eigenvectors, rank, 0, rank, signal_mw / rank, room.others_mw, hearing.rejects,
            room.receiver, room.sinr[rank - 1, sample * unsigned(rank) :],
        )  # fmt: skip
    return float(signal_mw * room.gram[0, 0].real / room.sinr[0, sample])


@inline_kernel
def _mean_covariance(hearing: Hearing, user: int, sent_mw: Floats, k: int, n: int) -> None:
    own, room = hearing.spatial, hearing.room
    start_covariance(hearing, k)
    for matrix in range(unsigned(1), unsigned(own.link.shape[1])):
        cell, channel = cell_of(hearing, user, matrix), own.matrices[user, matrix, n]
        if sent_mw[cell, k]:
            gain = gain_of(hearing, user, matrix) * own.beam_gain[user, own.link[user, matrix]]
            port_mw = sent_mw[cell, k] * gain / hearing.arrays[cell]["ports"]
            inner_products(channel, channel, room.gram)
            for i in range(unsigned(len(channel))):
                for j in range(unsigned(len(channel))):
                    room.others_mw[i, j] += port_mw * room.gram[i, j]


@inline_kernel
def _effective_sinr(hearing: Hearing, curves: BlockLink, k: int, rank: int) -> float:
    """Over the layers and samples of a subchannel, since one MCS serves them all."""
    sinr, shares = hearing.room.sinr[rank - 1], hearing.room.sinr[-1]
    count = hearing.shares.shape[1] * rank
    for n in range(count):
        shares[n] = hearing.shares[k, n // rank] / rank
    return reported_sinr(curves, sinr[:count], shares[:count])
