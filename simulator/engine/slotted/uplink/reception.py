"""What cells hear of the users that send in a slot, and each block's true SINR."""

import numpy as np

from .....models.link.duplex import SYMBOLS
from .....models.mimo.algebra import power_of
from .....models.mimo.receivers import combined_sinr
from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, signed, unsigned
from ....world.neighbours import share_out_zones
from ...radio.fading import fade_active, fades
from ...radio.interference import spread_interference
from ...tables.links import Links
from ..mimo.channel import fade
from ..tables.contexts import NONE
from ..tables.state import Slotted, end_of_span, this_slot
from ..tables.uplink import Receivers, Uplink
from .power_control import blocks_filled, capped_mw

_MEMORY = 0.9  # of what a user's blocks have met, from one to the next


@inline_kernel
def spread_uplink(s: Slotted, uplink: Uplink | None, slot: int) -> None:
    """Fill the receivers' tables, once all cells have filled the grid."""
    if uplink is None:
        return
    own, owner = uplink.receivers, s.grid.owner
    own.mean_mw[:] = own.white_mw[:] = 0.0
    own.strong[:] = NONE
    for cell in range(unsigned(len(owner))):
        first = unsigned(0)
        while first < unsigned(owner.shape[1]):
            stop = end_of_span(owner[cell], first)
            if owner[cell, first] != NONE:
                _send(s, uplink, cell, first, stop, slot)
            first = stop
    share_out_zones(*own.zones, own.mean_mw)
    if has_matrices(own) or fades(s.links):
        share_out_zones(*own.zones, own.white_mw)
    _measure(s, uplink, slot)


@inline_kernel
def has_matrices(own: Receivers) -> bool:
    return bool(own.channels.cell.shape[1])


@inline_kernel
def _send(s: Slotted, uplink: Uplink, cell: int, first: int, stop: int, slot: int) -> None:
    """One user's span of subchannels. Where it uses a part of one, others hear the mean."""
    own, links, sent_mw = uplink.receivers, s.links, s.grid.sent_mw
    context = s.contexts.state[unsigned(s.grid.owner[cell, first])]
    user, wanted_mw = context["user"], context["wanted_mw"]
    for k in range(first, stop):
        width = s.curves.group_blocks[k]
        share = blocks_filled(uplink, wanted_mw, width) / width
        sent_mw[cell, k] = share * capped_mw(uplink, wanted_mw, context["blocks"])
    fade_towards(own, links, user, sent_mw, first, stop, slot * s.rules.slot_us)
    gain, own_mw = links.mean_gain[user], sent_mw[cell]
    spread_interference(links, user, gain, False, own_mw, first, stop, own.mean_mw)
    if has_matrices(own):
        gain = own.channels.white_gain[user]
        spread_interference(links, user, gain, False, own_mw, first, stop, own.white_mw)
        _list_as_strong(own, cell, user, first, stop)
    elif fades(links):
        spread_interference(links, user, gain, True, own_mw, first, stop, own.white_mw)


@inline_kernel
def fade_towards(
    own: Receivers, links: Links, user: int, in_use: Floats, first: int, stop: int, now_us: int
) -> None:
    """A user's own cell, and those that have any of this span `in_use[cell, subchannel]`."""
    if has_matrices(own):
        fade(own.channels, user, links.doppler[user], in_use, own.scratch.band[first:stop], now_us)
    else:
        fade_active(links, user, in_use, first, stop, now_us)


@inline_kernel
def own_fading(own: Receivers, links: Links, user: int, n: int) -> float:
    """|h|² of the serving link at one sample, summed over the cell's antennas."""
    if not has_matrices(own):
        return float(links.faded[user, links.serving[user], n]) if fades(links) else 1.0
    total = 0.0
    for antenna in own.channels.matrices[user, 0, n, 0]:
        total += power_of(antenna)
    return total


@inline_kernel
def _list_as_strong(own: Receivers, cell: int, user: int, first: int, stop: int) -> None:
    matrices = unsigned(own.channels.cell.shape[1])
    for matrix in range(unsigned(1), matrices):
        victim, entry = own.channels.cell[user, matrix], cell * matrices + matrix
        for k in range(first, stop):
            own.next_strong[entry, k], own.strong[victim, k] = own.strong[victim, k], entry


@inline_kernel
def _measure(s: Slotted, uplink: Uplink, slot: int) -> None:
    """For the cells' next reports, and for the summary."""
    own, phase = uplink.receivers, unsigned(slot % len(s.cycle.gain))
    heard_mw = listened = 0.0
    for cell in range(unsigned(len(s.grid.owner))):
        for k in range(unsigned(s.grid.owner.shape[1])):
            s.cycle.unreported_mw[phase, cell, k] += own.mean_mw[cell, k]
            blocks = s.curves.group_blocks[k] * (
                s.grid.limit_mw[cell, k] > 0 and not own.asleep[cell]
            )
            heard_mw, listened = heard_mw + blocks * own.mean_mw[cell, k], listened + blocks
    counted = this_slot(s)["symbols"] / SYMBOLS * (slot >= s.rules.counted_from)
    uplink.totals[0]["heard_mw"] += counted * heard_mw
    uplink.totals[0]["listened"] += counted * listened


@inline_kernel
def received(s: Slotted, uplink: Uplink, context: int, slot: int) -> int:
    """Leaves a block's SINRs and their weights in the scratch. Gives their number."""
    own, sender, shares = uplink.receivers, s.contexts.state[context], s.links.samples.shares
    cell, user, samples = sender["cell"], sender["user"], unsigned(shares.shape[1])
    block_mw = capped_mw(uplink, sender["wanted_mw"], sender["blocks"])
    signal_mw, count = block_mw * s.links.mean_gain[user, s.links.serving[user]], unsigned(0)
    for k in range(unsigned(len(shares))):
        if s.grid.owner[cell, k] != signed(context):
            continue
        blocks = blocks_filled(uplink, sender["wanted_mw"], s.curves.group_blocks[k])
        for sample in range(samples):
            n = k * samples + sample
            faded_mw = signal_mw * own_fading(own, s.links, user, n)
            if has_matrices(own):
                sinr = _on_the_antennas(s, own, cell, user, k, n, signal_mw)
            else:
                heard_mw = own.white_mw[cell, n] if fades(s.links) else own.mean_mw[cell, k]
                sinr = faded_mw / (heard_mw + s.rules.noise_mw)
            s.scratch[0, count], s.scratch[1, count] = sinr, blocks * shares[k, sample]
            count += unsigned(1)
            if has_matrices(own) and sinr > 0:
                sender["heard_mw"] += shares[k, sample] * own.mean_mw[cell, k]
                sender["left_mw"] += shares[k, sample] * max(faded_mw / sinr - s.rules.noise_mw, 0)
    sender["heard_mw"] *= _MEMORY
    sender["left_mw"] *= _MEMORY
    uplink.totals[0]["sent_mw"] += block_mw * sender["blocks"] * (slot >= s.rules.counted_from)
    uplink.totals[0]["blocks"] += slot >= s.rules.counted_from
    return count


@inline_kernel
def _on_the_antennas(
    s: Slotted, own: Receivers, cell: int, user: int, k: int, n: int, signal_mw: float
) -> float:
    """The SINR at one sample. Strong interferers that find no room count as white."""
    scratch, channels, matrices = own.scratch, own.channels, own.channels.cell.shape[1]
    white_mw, entry, count = own.white_mw[cell, k] + s.rules.noise_mw, own.strong[cell, k], 1
    _arrive(own, 0, user, 0, n, signal_mw)
    while entry != NONE:
        other, matrix = unsigned(entry // matrices), unsigned(entry % matrices)
        sender = s.contexts.state[unsigned(s.grid.owner[other, k])]["user"]
        power_mw = s.grid.sent_mw[other, k] * channels.gain[sender, matrix]
        if count < len(scratch.snr):
            _arrive(own, count, sender, matrix, n, power_mw)
            count += 1
        else:
            white_mw += power_mw
        entry = own.next_strong[unsigned(entry), k]
    for place in range(unsigned(count)):
        scratch.snr[place] /= white_mw
    return combined_sinr(scratch.arrivals[:count], scratch.snr, own.irc, scratch.gram)


@inline_kernel
def _arrive(own: Receivers, place: int, user: int, matrix: int, n: int, power_mw: float) -> None:
    """In double precision, since rejection takes differences of nearly equal sums."""
    own.scratch.snr[unsigned(place)] = power_mw
    for antenna, value in enumerate(own.channels.matrices[user, matrix, n, 0]):
        own.scratch.arrivals[unsigned(place), antenna] = np.complex128(value)
