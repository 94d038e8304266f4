"""Tables of LTE and NR (5G New Radio), as ns-3 and srsRAN have them."""

import bisect
import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from .duplex import SYMBOLS

SUBCARRIERS = 12  # in a resource block

# Resource blocks by the bandwidth in MHz: TS 36.104, Table 5.6-1, and TS 38.104, Section 5.3.2.
_LTE_BLOCKS = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
_NR_BLOCKS = {
    15: {
        5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270,
    },
    30: {
        5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133, 60: 162,
        70: 189, 80: 217, 90: 245, 100: 273,
    },
    60: {
        10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65, 60: 79, 70: 93,
        80: 107, 90: 121, 100: 135,
    },
}  # fmt: skip
_NR_MILLIMETRE_BLOCKS = {50: 66, 100: 132, 200: 264}  # above 24 GHz, at 60 kHz

# Code rates × 1024 by the bits in a symbol: TS 38.214, Sections 5.2.2.1 and 5.1.3.1. LTE's CQIs
# are those of the first table.
_CQI: dict[int, dict[int, tuple[float, ...]]] = {
    64: {2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)},
    256: {
        2: (78, 193, 449),
        4: (378, 490, 616),
        6: (466, 567, 666, 772, 873),
        8: (711, 797, 885, 948),
    },
}
_NR_MCS: dict[int, dict[int, tuple[float, ...]]] = {
    64: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    256: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
}

# TS 38.214, Table 5.1.3.2-1
_NR_SMALL_BITS = (
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184,
    192, 208, 224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528,
    552, 576, 608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192,
    1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024,
    2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240,
    3368, 3496, 3624, 3752, 3824,
)  # fmt: skip

FIVE_QI = {
    1: (20, 100, 20), 2: (40, 150, 20), 3: (30, 50, 20), 4: (50, 300, 20), 5: (10, 100, 20),
    6: (60, 300, 20), 7: (70, 100, 20), 8: (80, 300, 20), 9: (90, 300, 20), 65: (7, 75, 10),
    66: (20, 100, 20), 67: (15, 100, 20), 69: (5, 60, 10), 70: (55, 200, 10), 79: (65, 50, 20),
    80: (68, 10, 2), 82: (19, 10, 1), 83: (22, 10, 1), 84: (24, 30, 5), 85: (21, 5, 2),
}  # fmt: skip
"""By 5G QoS identifier: its priority level, its delay budget in ms, and the core network's part of
that. From TS 23.501, Table 5.7.4-1 and its notes."""


class Coding(NamedTuple):
    """A table of CQIs or of MCSs, the most robust first."""

    modulation: Ints  # bits in a symbol, before coding
    efficiency: Floats  # information bits in a resource element


def resource_blocks(standard: str, spacing_khz: int, carrier_ghz: float) -> dict[float, int]:
    """By each bandwidth in MHz that the standard has."""
    if standard == "lte":
        return dict(_LTE_BLOCKS)
    millimetre = carrier_ghz > 24 and spacing_khz == 60
    table = _NR_MILLIMETRE_BLOCKS if millimetre else _NR_BLOCKS[spacing_khz]
    return {float(mhz): blocks for mhz, blocks in table.items()}


def group_size(standard: str, blocks: int) -> int:
    """TS 36.213, Table 7.1.6.1-1, and the first column of TS 38.214, Table 5.1.2.2.1-1."""
    if standard == "lte":
        return 1 + bisect.bisect_left((10, 26, 63), blocks)
    return 2 << bisect.bisect_left((36, 72, 144), blocks)


def cqi_table(qam: int) -> Coding:
    return _coding(_CQI[qam])


def data_elements(standard: str, control_symbols: int, uplink: bool) -> int:
    """In one resource block. The uplink's control channel takes blocks, and not symbols.

    Reference signals take a symbol in NR, two in LTE's uplink, and 6 elements in its downlink.
    """
    reference = SUBCARRIERS if standard == "nr" else 2 * SUBCARRIERS if uplink else 6
    return SUBCARRIERS * (SYMBOLS - control_symbols * (not uplink)) - reference


def lte_mcs_table(blocks: int, elements: int, uplink: bool) -> tuple[Coding, Ints]:
    """The MCSs, and the bits of a transport block for each [mcs, resource blocks from 0].

    By TS 36.213, Tables 7.1.7.1-1 and 8.6.1-1. Each modulation begins with the last one's size.
    """
    steps = np.repeat(range(3), [11, 10, 8] if uplink else [10, 7, 12])
    bits = 8 * np.pad(_lte_block_bytes().T[np.arange(len(steps)) - steps], ((0, 0), (1, 0)))
    # The standard gives no code rates, so these are those of 10 MHz, with the 24 bits of the CRC.
    efficiency = (bits[:, 50] + 24) / (50 * elements)
    return Coding(2 + 2 * steps, efficiency), bits[:, : blocks + 1]


@functools.lru_cache(16)  # Its entries take as long as a short run does.
def nr_mcs_table(blocks: int, elements: int, qam: int) -> tuple[Coding, Ints]:
    """As `lte_mcs_table`. The `elements` are those of all layers."""
    table = _coding(_NR_MCS[qam])
    bits = [
        [0, *(nr_block_bits(n * elements, rate, order) for n in range(1, blocks + 1))]
        for order, rate in zip(table.modulation, table.efficiency / table.modulation, strict=True)
    ]
    return table, np.array(bits)


def nr_block_bits(elements: float, code_rate: float, modulation: int) -> int:
    """The size of a transport block: TS 38.214, Section 5.1.3.2."""
    information = elements * code_rate * modulation
    if information <= _NR_SMALL_BITS[-1]:
        step = 1 << max(3, math.floor(math.log2(information)) - 6)
        return _NR_SMALL_BITS[bisect.bisect_left(_NR_SMALL_BITS, information // step * step)]
    step = 1 << math.floor(math.log2(information - 24)) - 5
    with_crc = max(3840, step * math.floor((information - 24) / step + 0.5)) + 24
    longest = 3816 if code_rate <= 1 / 4 else 8424 if with_crc > 8448 else with_crc
    code_blocks = math.ceil(with_crc / longest)
    return 8 * code_blocks * math.ceil(with_crc / (8 * code_blocks)) - 24


def _coding(rates: Mapping[int, Sequence[float]]) -> Coding:
    pairs = [(order, order * rate / 1024) for order, own in rates.items() for rate in own]
    return Coding(*map(np.array, zip(*pairs, strict=True)))


@functools.cache
def _lte_block_bytes() -> Ints:
    return np.loadtxt(Path(__file__).with_name("lte_block_bytes.txt"), np.int64)
