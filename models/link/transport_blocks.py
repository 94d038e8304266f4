"""Transport blocks: how many bits one holds, and how likely it is to fail.

The curves of LTE and NR are fitted to the link-level simulations that come with Sionna (Apache
2.0), as are the factors of the exponential effective SINR mapping (EESM).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.jit import inline_kernel
from ..support.normal import normal_cdf
from ..units import from_db, to_db
from .standards import Coding
from .throughput import EXCESS_DB, Link, make_link, throughput_kbps

# By modulation, the SINR in dB at which a code block of 2,000 bits fails one time in ten, as a
# slope and an offset on Shannon's limit for its efficiency.
_THRESHOLD_FIT = {2: (1.015, 1.48), 4: (1.009, 1.76), 6: (1.024, 2.08), 8: (1.002, 2.56)}
_LONG_BITS = 2000.0  # The data end here, and longer code blocks are taken to be no better.
_TENTH = 1.2815515655446004  # standard deviations beyond which a tenth of a Gaussian lies

# By modulation, EESM's β at some efficiencies.
_BETA = {
    2: ((0.23, 1.33), (1.6, 1.82)),
    4: ((1.33, 1.91, 2.57), (3.97, 5.16, 6.5)),
    6: ((2.57, 3.32, 4.21, 5.55), (9.95, 14.96, 21.85, 34.28)),
    8: ((5.33, 5.55, 6.91, 7.41), (56.5, 65.0, 118.7, 132.5)),
}


class BlockLink(NamedTuple):
    """The link in slot mode. CQIs count from 1, with 0 for out of range, and MCSs from 0."""

    group_blocks: Ints  # [subchannel] its resource blocks
    cqi_sinr: Floats  # [cqi + 1] the least SINR that gives it; infinite after the last
    cqi_db: Floats  # [cqi] the SINR that the cell takes it to mean
    cqi_kbps: Floats  # [cqi] the rate on one resource block
    cqi_beta: Floats  # [cqi] EESM's β for the MCS that it means
    cqi_term: Floats  # [mcs, cqi] its term in EESM
    threshold_db: Floats  # [mcs] for a tenth of errors
    least_sinr: float  # that the lowest MCS needs, which can be above the lowest CQI's
    beta: Floats  # [mcs]
    modulation: Ints  # [mcs] bits in a symbol, before coding
    gap: Floats  # [mcs] its threshold over Shannon's limit, as a ratio
    bits: Ints  # [mcs, resource blocks]
    code_block_bits: int  # the longest, or 0 if errors follow `curves` at any size
    curves: Link  # then, the share of each MCS's blocks that get through


def threshold_db(table: Coding) -> Floats:
    slope, offset = np.transpose([_THRESHOLD_FIT[order] for order in table.modulation])
    return np.asarray(slope * to_db(2**table.efficiency - 1) + offset)


def eesm_beta(table: Coding) -> Floats:
    known = [np.interp(bits, *_BETA[min(order, 8)]) for order, bits in zip(*table, strict=True)]
    return np.asarray(known * 2 ** np.maximum(table.efficiency - 7.41, 0))


def standard_link(
    cqis: Coding,
    mcss: Coding,
    bits: Ints,
    group_blocks: Ints,
    slot_ms: float,
    code_block_bits: int,
    gap_db: float | None,
) -> tuple[BlockLink, Link]:
    """The link in slots, and the same at each CQI as fluid shares meet it."""
    mcs_db = threshold_db(mcss)
    reported_db = meant_db = threshold_db(cqis)
    if gap_db is not None:
        reported_db = to_db(2**cqis.efficiency - 1) + gap_db
        same_rate = (mcss.efficiency <= cqis.efficiency[:, None] + 1e-9).sum(axis=1) - 1
        # LTE's MCSs have no code rates of their own, so there it is ns-3's rule.
        meant_db = mcs_db[2 * np.arange(15) if code_block_bits == 6144 else same_rate.clip(0)]
    mcs = (mcs_db.searchsorted(meant_db + 1e-9) - 1).clip(0)
    band_kbps = bits[mcs, -1] / slot_ms
    over_db = (reported_db - mcs_db[mcs])[:, None] + EXCESS_DB
    errors = normal_cdf(-_TENTH * (1 + 2 * over_db / _waterfall_db(_LONG_BITS)))
    fluid = make_link(reported_db, band_kbps / len(group_blocks), errors)
    link = BlockLink(
        group_blocks=group_blocks,
        **_cqi_tables(reported_db, meant_db, band_kbps / group_blocks.sum(), mcss, mcs),
        threshold_db=mcs_db,
        least_sinr=float(from_db(max(mcs_db[0], reported_db[0]))),
        gap=from_db(mcs_db) / (2**mcss.efficiency - 1),
        bits=np.ascontiguousarray(bits),
        code_block_bits=code_block_bits,
        curves=fluid,
    )
    return link, fluid


def table_link(
    sinr_db: Floats,
    efficiency: Floats,
    rate_kbps: Floats,
    bler: Floats,
    subchannels: int,
    slot_ms: float,
) -> BlockLink:
    """For a table of MCSs with error curves of its own. Each is a CQI too."""
    modulation = 2 + 2 * np.searchsorted([1.33, 2.57, 5.56], efficiency)
    # No code has a rate above 1, and a user's own table may go beyond 256QAM.
    modulation = np.maximum(modulation, 2 * np.ceil(efficiency / 2).astype(int))
    mcss, each = Coding(modulation, efficiency), np.arange(len(efficiency))
    bits = np.ceil(np.outer(rate_kbps * slot_ms, range(subchannels + 1)) - 0.5).clip(1)
    return BlockLink(
        group_blocks=np.ones(subchannels, np.int64),
        **_cqi_tables(sinr_db, sinr_db, rate_kbps, mcss, each),
        threshold_db=sinr_db,
        least_sinr=float(from_db(sinr_db[0])),
        gap=from_db(sinr_db) / (2**efficiency - 1),
        bits=bits.astype(np.int64),
        code_block_bits=0,
        curves=make_link(sinr_db, np.ones(len(sinr_db)), bler),
    )


def _cqi_tables(
    reported_db: Floats, meant_db: Floats, kbps: Floats, mcss: Coding, meant_mcs: Ints
) -> dict[str, Any]:
    cqi_db, beta = np.append(meant_db[0], meant_db), eesm_beta(mcss)
    return {
        "cqi_sinr": np.hstack([0.0, from_db(reported_db), np.inf]),
        "cqi_db": cqi_db,
        "cqi_kbps": np.append(0.0, kbps),
        "cqi_term": np.exp(-np.minimum(from_db(cqi_db) / beta[:, None], 700)),
        "cqi_beta": beta[np.append(0, meant_mcs)],
        "beta": beta,
        "modulation": mcss.modulation,
    }


@inline_kernel
def information(link: BlockLink, mcs: int, sinr: float) -> float:
    """A symbol's bits: Shannon's after the MCS's gap, and at most those of its modulation."""
    return min(math.log2(1 + sinr / link.gap[mcs]), float(link.modulation[mcs]))


@inline_kernel
def sinr_for(link: BlockLink, mcs: int, bits: float) -> float:
    """The inverse of `information`, without its cap."""
    return float(link.gap[mcs] * (2**bits - 1))


@inline_kernel
def _waterfall_db(code_block_bits: float) -> float:
    """The SINR over which errors fall from 90 % to 10 %."""
    return 0.35 + 20.4 / math.sqrt(code_block_bits)


@inline_kernel
def code_block_error(over_threshold_db: float, bits: float) -> float:
    """A Gaussian waterfall. A shorter block's is wider, and needs a higher SINR."""
    bits = min(bits, _LONG_BITS)
    over_db = over_threshold_db - 8.3 * (1 / math.sqrt(bits) - 1 / math.sqrt(_LONG_BITS))
    return 0.5 * math.erfc(_TENTH * (1 + 2 * over_db / _waterfall_db(bits)) / math.sqrt(2))


@inline_kernel
def block_error(link: BlockLink, mcs: int, bits: int, sinr: float) -> float:
    """The probability that a transport block fails, which it does if any of its code blocks do."""
    if not link.code_block_bits:
        return 1 - throughput_kbps(link.curves, mcs + 1, sinr)
    code_blocks = 1 + (bits - 1) // link.code_block_bits
    over_db = 10 * math.log10(sinr + 1e-30) - link.threshold_db[mcs]
    success, each = 1.0, 1 - code_block_error(over_db, bits / code_blocks)
    for _ in range(code_blocks):
        success *= each
    return 1 - success
