"""The true SINR of a transport block, against what all cells send in its slot."""

import numpy as np

from ....models.link.transport_blocks import eesm
from ....models.support.arrays import Ints
from ....models.support.jit import inline_kernel, unsigned
from ..radio.fading import fade_active, fades
from ..radio.interference import sum_interference
from .state import Slotted


@inline_kernel
def effective_sinr(s: Slotted, flow: int, beta: float, slot: int) -> float:
    """Over each sample of the fading on the block's subchannels."""
    cell, user = unsigned(s.flows.state[flow]["cell"]), unsigned(s.flows.state[flow]["user"])
    links, owner, sent_mw, shares = (
        s.links,
        s.grid.owner[cell],
        s.grid.sent_mw,
        s.links.samples.shares,
    )
    sinr, weight, heard_mw = s.scratch[0], s.scratch[1], s.scratch[2]
    serving, samples = links.serving[user], unsigned(shares.shape[1])
    count = heard_until = unsigned(0)
    for k in range(unsigned(len(owner))):
        if owner[k] != np.int64(flow):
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
