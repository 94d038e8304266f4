"""How the bits of one transport block are shared among its user's flows."""

import math

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel
from ..tables.flows import unsent_bits
from ..tables.state import Slotted


@inline_kernel
def share_out(s: Slotted, context: int, bits: int, priority: Floats) -> None:
    """Set each flow's `carried_bits`: first what fits on the resource blocks that it has won."""
    ctx = s.contexts.state[context]
    blocks, spare_bits = ctx["blocks"], 0
    for flow in s.contexts.flows[context, : ctx["flows"]]:
        queue = s.flows.state[flow]
        room_bits = bits if queue["blocks"] == blocks else bits * queue["blocks"] // blocks
        bits, blocks = bits - room_bits, blocks - queue["blocks"]
        queue["carried_bits"], queue["rides"] = min(room_bits, unsent_bits(queue)), False
        queue["spare_bits"] = room_bits - queue["carried_bits"]
        spare_bits += queue["spare_bits"]
    if spare_bits and ctx["flows"] > 1:
        _fill_spare_room(s, context, priority)


@inline_kernel
def _fill_spare_room(s: Slotted, context: int, priority: Floats) -> None:
    """In place of padding, the user's other flows ride on what a flow leaves."""
    flows = s.contexts.flows[context, : s.contexts.state[context]["flows"]]
    for host in flows:
        for rider in flows:
            giving, taking = s.flows.state[host], s.flows.state[rider]
            bits = min(giving["spare_bits"], unsent_bits(taking) - taking["carried_bits"])
            if bits and _sent_alike(giving, taking) and not muted_beside(priority, rider, host):
                giving["spare_bits"] -= bits
                taking["carried_bits"] += bits
                taking["rides"] = True


@inline_kernel
def _sent_alike(host: np.void, rider: np.void) -> bool:
    """A rider keeps to its slice, and gets no bolder an MCS than its scheduler wants."""
    ours_db, theirs_db = rider["given_offset_db"], host["given_offset_db"]
    safe = ours_db >= theirs_db or (math.isnan(ours_db) and math.isnan(theirs_db))
    return bool(
        safe and rider["given_mcs"] == host["given_mcs"] and rider["slice"] == host["slice"]
    )


@inline_kernel
def muted_beside(priority: Floats, rider: int, host: int) -> bool:
    """Whether the rider is muted on any subchannel that the host may use."""
    for k in range(priority.shape[1]):
        if priority[rider, k] == -np.inf and priority[host, k] != -np.inf:
            return True
    return False
