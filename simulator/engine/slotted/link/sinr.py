"""The true SINR of a transport block, against all else that is sent in its slot."""

import numpy as np

from .....models.link.effective_sinr import eesm
from .....models.support.arrays import Ints
from .....models.support.jit import inline_kernel, unsigned
from ...radio.fading import fades
from ...radio.interference import fade_and_sum
from ..tables.contexts import NONE
from ..tables.mimo import Mimo, depth_of, owner_of
from ..tables.state import LOGGED_AT_ONCE, Slotted
from ..tables.uplink import Uplink, is_uplink
from ..uplink.power_control import blocks_filled
from ..uplink.reception import received
from .beams import gather_layers


@inline_kernel
def effective_sinr(
    s: Slotted, mimo: Mimo | None, uplink: Uplink | None, context: int, beta: float, slot: int
) -> float:
    """Over each layer and each sample of the fading on the block's subchannels."""
    if uplink is not None:
        count = received(s, uplink, context, slot)
    else:
        count = _one_layer(s, context, slot) if mimo is None else _layers(s, mimo, context)
    return eesm(s.scratch[0, :count], s.scratch[1, :count], beta)


@inline_kernel
def _layers(s: Slotted, mimo: Mimo, context: int) -> int:
    """As `_one_layer`, from what the receivers have found."""
    ctx, count = s.contexts.state[context], unsigned(0)
    for k in range(unsigned(mimo.depth.shape[1])):
        first = mimo.hearing.spatial.first_layer[ctx["user"], k]
        blocks = float(s.curves.group_blocks[k])
        if first != NONE:
            count = gather_layers(s, mimo, ctx["cell"], k, first, ctx["rank"], blocks, count)
    return count


@inline_kernel
def _one_layer(s: Slotted, context: int, slot: int) -> int:
    """Leaves the block's SINRs and their weights in the scratch. Gives their number."""
    cell, user = s.contexts.state[context]["cell"], s.contexts.state[context]["user"]
    links, owner, sent_mw = s.links, s.grid.owner[cell], s.grid.sent_mw
    sinr, weight, heard_mw = s.scratch[0], s.scratch[1], s.scratch[2]
    serving, shares = links.serving[user], links.samples.shares
    samples = unsigned(shares.shape[1])
    count, (first, stop) = unsigned(0), _span_of(owner, context)
    now_us = slot * s.rules.slot_us
    fade_and_sum(links, user, sent_mw, first, stop, s.rules.noise_mw, now_us, heard_mw)
    for k in range(first, stop):
        if owner[k] != np.int64(context):
            continue
        signal_mw = sent_mw[cell, k] * links.mean_gain[user, serving]
        for sample in range(samples):
            n = k * samples + sample
            fading = links.faded[user, serving, n] if fades(links) else 1.0
            sinr[count] = signal_mw * fading / (heard_mw[n] + s.rules.noise_mw)
            weight[count] = s.curves.group_blocks[k] * shares[k, sample]
            count += unsigned(1)
    return count


@inline_kernel
def _span_of(owner: Ints, context: int) -> tuple[int, int]:
    """From a block's first subchannel to past its last."""
    first, stop = len(owner), 0
    for k in range(len(owner)):
        own = owner[k] == np.int64(context)
        first, stop = min(first, k if own else first), k + 1 if own else stop
    return unsigned(first), unsigned(stop)


@inline_kernel
def log_block(s: Slotted, mimo: Mimo | None, context: int, process: int, slot: int) -> None:
    """A row for each subchannel and layer, from the samples that `effective_sinr` has just left."""
    ctx, block = s.contexts.state[context], s.contexts.harq[context, process]
    cell, counters, samples, first = ctx["cell"], s.counters[0], s.links.samples.shares.shape[1], 0
    for k in range(unsigned(s.grid.owner.shape[1])):
        for layer in range(depth_of(mimo, cell, k)):
            if owner_of(s.grid.owner, mimo, cell, k, layer) != np.int64(context):
                continue
            row = s.log[counters["logged"]]
            row["slot"], row["cell"], row["user"] = slot, cell, s.users.id[ctx["user"]]
            row["subchannel"], row["layer"], width = k, layer, s.curves.group_blocks[k]
            row["blocks"] = blocks_filled(s.uplink, ctx["wanted_mw"], width)
            power_mw = s.grid.sent_mw[cell, k] * (width if is_uplink(s.uplink) else 1)
            row["power_mw"] = power_mw / depth_of(mimo, cell, k)
            row["mcs"], row["tries"], row["failed"] = block["mcs"], block["tries"], block["failed"]
            sinr, weight = s.scratch[0, first:], s.scratch[1, first:]
            row["sinr"] = eesm(sinr[:samples], weight[:samples], s.curves.beta[block["mcs"]])
            counters["logged"], first = counters["logged"] + 1, first + samples
    counters["pause"] |= counters["logged"] > LOGGED_AT_ONCE
