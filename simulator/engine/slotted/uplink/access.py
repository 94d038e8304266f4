"""How a cell learns of a user's queues: scheduling requests, and buffer reports.

Each tells how many bits a flow has had so far. It waits in the flow's ring for the first slot in
which a grant that answers it can be used, so the cell schedules that slot by what it then knew.
"""

from .....models.support.jit import inline_kernel, signed, unsigned
from ..tables.state import Slotted, this_slot
from ..tables.uplink import Uplink


@inline_kernel
def scheduling_request(s: Slotted, uplink: Uplink | None, flow: int, slot: int) -> None:
    """A flow asks at its user's next chance, if nothing that it has told will bring it a grant."""
    if uplink is None:
        return
    queue, ring = s.flows.state[flow], s.flows.signalled_bits[flow]
    if not len(ring):
        return
    if queue["signalled_bits"] <= queue["sent_bits"] < queue["queued_bits"]:
        since_its_chance = (slot + s.flows.user[flow]) % uplink.request_period
        can_send = s.contexts.state[queue["context"]]["free_slot"] <= slot
        if since_its_chance < this_slot(s)["gap"] and can_send:
            queue["signalled_bits"] = min(
                queue["sent_bits"] + uplink.first_grant_bits, queue["queued_bits"]
            )
            _tell(s, flow, queue["signalled_bits"], slot + this_slot(s)["after_request"])
    queue["known_bits"] = max(queue["known_bits"], ring[unsigned(slot % len(ring))])


@inline_kernel
def write_bsr(s: Slotted, uplink: Uplink | None, flow: int, process: int) -> None:
    """Each new block tells of all its user's queues."""
    if uplink is not None:
        queue = s.flows.state[flow]
        s.flows.parts[flow, process]["bsr_bits"] = queue["queued_bits"]
        queue["signalled_bits"] = max(queue["signalled_bits"], queue["queued_bits"])


@inline_kernel
def read_bsr(s: Slotted, uplink: Uplink | None, flow: int, process: int, slot: int) -> None:
    """Once the block is decoded."""
    if uplink is not None and s.flows.signalled_bits.shape[1]:
        bits = s.flows.parts[flow, process]["bsr_bits"]
        _tell(s, flow, bits, slot + this_slot(s)["after_bsr"])


@inline_kernel
def _tell(s: Slotted, flow: int, bits: int, for_slot: int) -> None:
    place = unsigned(signed(for_slot) % s.flows.signalled_bits.shape[1])
    s.flows.signalled_bits[flow, place] = max(s.flows.signalled_bits[flow, place], bits)
