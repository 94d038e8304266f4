"""What a user with many antennas measures: its strongest beams, and its SINR at each rank.

The columns `gain` and `interference_mw` of the user table are those of one layer on the strongest
beam, after the receiver. Nobody knows other cells' next beams, so those count with their mean.
"""

from .....models.link.effective_sinr import reported_sinr
from .....models.link.transport_blocks import BlockLink
from .....models.mimo.algebra import inner_products
from .....models.mimo.precoding import eigenbeams
from .....models.mimo.receivers import layer_sinrs
from .....models.support.arrays import Floats, Ints
from .....models.support.jit import inline_kernel, lean_kernel, unsigned
from ...radio.receiver import expected_mw
from ...tables.cells import Cells
from ...tables.users import Users
from ..tables.mimo import MimoReceivers
from .channel import fade, hear_white, samples_of

MEASURED = -1  # its place after the ring of reports
_ROUNDING = 2e-6  # of single precision, which must not make a covariance negative
_LEAST_MW = 1e-20  # so that a cell without a budget still has a gain


@lean_kernel
def measure(
    hearing: MimoReceivers, curves: BlockLink, cells: Cells, users: Users,
    sent_mw: Floats, phase: int, indices: Ints, now_us: int,
) -> None:  # fmt: skip
    """Against `sent_mw[transmitter, subchannel]`, for one phase of the cycle of slots."""
    band = hearing.scratch.subchannels
    for k in range(len(band)):
        band[k] = k
    for index in indices:
        user = unsigned(index)
        hear_white(hearing, user, sent_mw, band)
        fade(hearing.channels, user, hearing.white.doppler[user], sent_mw, band, now_us)
        for matrix in range(unsigned(1), unsigned(hearing.channels.cell.shape[1])):
            _hear_mean_beams(hearing, user, matrix, sent_mw)
        for k in band:
            power_mw = max(_reference_mw(hearing, cells, users, user, k), _LEAST_MW)
            sinr, rest_mw = _measure_subchannel(hearing, curves, user, phase, k, power_mw)
            users.gain[user, k] = sinr * rest_mw / power_mw
            users.interference_mw[user, k] = max(rest_mw - hearing.noise_mw, 0.0)


@inline_kernel
def _reference_mw(hearing: MimoReceivers, cells: Cells, users: Users, user: int, k: int) -> float:
    """Ranks are shown at the limit. At a grant's lower power, weak layers would look too good."""
    cell = hearing.channels.cell[user, 0]
    if hearing.arrays[cell]["max_rank"] > 1 and cells.limit_mw[cell, k] > 0:
        return float(cells.limit_mw[cell, k])
    return expected_mw(cells, users, user, k)


@inline_kernel
def _hear_mean_beams(hearing: MimoReceivers, user: int, matrix: int, sent_mw: Floats) -> None:
    own, scratch, cell = hearing.channels, hearing.scratch, hearing.channels.cell[user, matrix]
    beam_gain = hearing.spatial.beam_gain[user, matrix]
    gain = own.gain[user, matrix] * beam_gain / hearing.arrays[cell]["ports"]
    for k in scratch.subchannels:
        if not sent_mw[cell, k]:
            continue
        for n in samples_of(hearing, k):
            inner_products(
                own.matrices[user, matrix, n], own.matrices[user, matrix, n], scratch.gram
            )
            for i in range(unsigned(len(scratch.gram))):
                scratch.gram[i, i] *= 1 + _ROUNDING
                for j in range(unsigned(len(scratch.gram))):
                    scratch.others_mw[n, i, j] += sent_mw[cell, k] * gain * scratch.gram[i, j]


@inline_kernel
def _measure_subchannel(
    hearing: MimoReceivers, curves: BlockLink, user: int, phase: int, k: int, power_mw: float
) -> tuple[float, float]:
    """Finds its beams and rank shares. Gives the SINR at rank 1, and the noise and interference."""
    own, spatial, scratch = hearing.channels, hearing.spatial, hearing.scratch
    ranks, signal_mw = hearing.arrays[own.cell[user, 0]]["max_rank"], power_mw * own.gain[user, 0]
    rest_mw = sinr = 0.0
    for sample, n in enumerate(samples_of(hearing, k)):
        beams = spatial.beams[user, MEASURED, n, :ranks]
        eigenbeams(own.matrices[user, 0, n], scratch.gram, scratch.eigenvectors, beams)
        for rank in range(1, ranks + 1):
            layer_sinrs(
                scratch.eigenvectors, rank, 0, rank, signal_mw / rank, scratch.others_mw[n],
                hearing.irc, scratch.receiver, scratch.sinr[rank - 1, sample * rank :],
            )  # fmt: skip
        rest_mw += hearing.shares[k, sample] * scratch.gram[0, 0].real / scratch.sinr[0, sample]
    for rank in range(1, ranks + 1):
        effective = _effective_sinr(hearing, curves, k, rank)
        sinr = sinr if rank > 1 else effective
        spatial.rank_share[user, MEASURED, phase, rank - 1, k] = effective / sinr
    return sinr, signal_mw * rest_mw


@inline_kernel
def _effective_sinr(hearing: MimoReceivers, curves: BlockLink, k: int, rank: int) -> float:
    """Over the layers and samples of a subchannel, since one MCS serves them all."""
    sinr, shares = hearing.scratch.sinr[rank - 1], hearing.scratch.sinr[-1]
    count = hearing.shares.shape[1] * rank
    for n in range(count):
        shares[n] = hearing.shares[k, n // rank] / rank
    return reported_sinr(curves, sinr[:count], shares[:count])
