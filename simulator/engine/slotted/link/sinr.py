"""The true SINR of a transport block, against what all cells send in its slot."""

import numpy as np

from .....models.link.transport_blocks import eesm
from .....models.support.arrays import Ints
from .....models.support.jit import inline_kernel, unsigned
from ...radio.fading import fade_active, fades
from ...radio.interference import sum_interference
from ..tables.state import Slotted


@inline_kernel
def effective_sinr(s: Slotted, context: int, beta: float, slot: int) -> float:
    """Over each sample of the fading on the block's subchannels."""
    cell, user = s.contexts.state[context]["cell"], s.contexts.state[context]["user"]
    links, owner, sent_mw = s.links, s.grid.owner[cell], s.grid.sent_mw
    sinr, weight, heard_mw = s.scratch[0], s.scratch[1], s.scratch[2]
    serving, shares = links.serving[user], links.samples.shares
    samples = unsigned(shares.shape[1])
    count = heard_until = unsigned(0)
    for k in range(unsigned(len(owner))):
        if owner[k] != np.int64(context):
            continue
        if k >= heard_until:
            heard_until = _end_of_run(owner, k)
            fade_active(links, user, sent_mw, k, heard_until, slot * s.rules.slot_us)
            sum_interference(links, user, sent_mw, k, heard_until, heard_mw)
        signal_mw = sent_mw[cell, k] * links.mean_gain[user, serving]
        for sample in range(samples):
            n = k * samples + sample
            fading = links.faded[user, serving, n] if fades(links) else 1.0
            sinr[count] = signal_mw * fading / (heard_mw[n] + s.rules.noise_mw)
            weight[count] = s.curves.group_blocks[k] * shares[k, sample]
            count += unsigned(1)
    return eesm(sinr[:count], weight[:count], beta)


@inline_kernel
def _end_of_run(owner: Ints, first: int) -> int:
    """The next subchannel with another owner."""
    stop = first + unsigned(1)
    while stop < unsigned(len(owner)) and owner[stop] == owner[first]:
        stop += unsigned(1)
    return stop


@inline_kernel
def log_block(s: Slotted, context: int, process: int, slot: int) -> None:
    """A row for each of its subchannels, from the samples that `effective_sinr` has just left."""
    own, block = s.contexts.state[context], s.contexts.harq[context, process]
    counters, samples, first = s.counters[0], s.links.samples.shares.shape[1], 0
    for k in range(s.grid.owner.shape[1]):
        if s.grid.owner[own["cell"], k] == np.int64(context):
            row = s.log[counters["logged"]]
            row["slot"], row["cell"], row["user"] = slot, own["cell"], s.users.id[own["user"]]
            row["subchannel"], row["power_mw"] = k, s.grid.sent_mw[own["cell"], k]
            row["mcs"], row["tries"], row["failed"] = block["mcs"], block["tries"], block["failed"]
            sinr, weight = s.scratch[0, first:], s.scratch[1, first:]
            row["sinr"] = eesm(sinr[:samples], weight[:samples], s.curves.beta[block["mcs"]])
            counters["logged"], first = counters["logged"] + 1, first + samples
    counters["pause"] |= counters["logged"] + s.grid.owner.size > len(s.log)
