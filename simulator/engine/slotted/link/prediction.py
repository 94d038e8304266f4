"""What a block would have brought had its user's reports been true: for the cause `link`."""

import numpy as np

from .....models.link.duplex import SYMBOLS
from .....models.support.jit import inline_kernel
from ..tables.state import Slotted, this_slot

_DECODED = 0.9  # of the blocks at an MCS's threshold
_BOLD_DB = 2.0  # An MCS so far above the reports would fail even if they were true.


@inline_kernel
def predicted_ratio(s: Slotted, own: np.void, mcs: int, bits: int) -> float:
    """What a user's new block would bring if its reports were true, over the `bits` that it has.

    That is its part of what the whole cell would, unless a scheduler has set its MCS or power.
    """
    if own["own_power"] or not own["by_outer_loop"] or mcs == own["top_mcs"]:
        is_bold = s.curves.threshold_db[mcs] > own["sum_db"] / own["blocks"] + _BOLD_DB
        return 0.0 if is_bold else 1.0
    # Its parts of the mask's blocks, of their layers and of the time, with only one division
    had = own["blocks"] * len(s.curves.group_blocks) * own["rank"] * this_slot(s)["symbols"]
    of = (s.curves.bits.shape[1] - 1) * s.cells.state[own["cell"]]["subchannels"]
    of *= max(own["depth"], own["rank"]) * SYMBOLS
    whole_bits = 1e-3 * s.rules.slot_us * s.users.state[own["user"]]["alone_kbps"]
    return max(float(whole_bits * had / (of * s.rules.time_share * max(bits, 1))), _DECODED)


@inline_kernel
def count_prediction(flow: np.void, bits: int, block: np.void) -> None:
    """Of a flow's `bits` in a block that has been sent. A repeat's room would have had new ones."""
    predicted_bits = block["predicted_ratio"] * bits
    flow["window_predicted_kbit"] += 1e-3 * predicted_bits
    if not flow["full"]:
        flow["window_late_anyway"] |= (
            bits > 0 and block["failed"] > 0 and not block["predicted_ratio"]
        )
        before_bits = max(flow["predicted_bits"], flow["sent_bits"] - bits * (block["tries"] == 1))
        flow["predicted_bits"] = min(before_bits + predicted_bits, flow["queued_bits"])
