"""What a receiver hears of all that other transmitters send.

`sent_mw` is [transmitter, subchannel], and `first` and `stop` bound a span of subchannels. Unless a
function takes the time, the fading is as the link table has it.
"""

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit import inline_kernel, unsigned
from ..tables.links import Links
from .fading import cycles_at, fade, fades, sends

VICTIM = np.dtype([("receiver", np.uint32), ("link", np.uint32), ("gain", float)])  # without fading


@inline_kernel
def sum_means(
    links: Links, receiver: int, sent_mw: Floats, first: int, stop: int, mean_mw: Floats
) -> None:
    """Fill that span of `mean_mw[subchannel]`, without fading."""
    for k in range(first, stop):
        mean_mw[k] = 0.0
    for link in range(unsigned(links.transmitter.shape[1])):
        other, gain = unsigned(links.transmitter[receiver, link]), links.mean_gain[receiver, link]
        if link != links.serving[receiver]:
            for k in range(first, stop):
                mean_mw[k] += sent_mw[other, k] * gain


@inline_kernel
def sum_interference(
    links: Links, receiver: int, sent_mw: Floats, first: int, stop: int, heard_mw: Floats
) -> None:
    """Fill that span of `heard_mw[subchannel × sample]`."""
    _sample_means(links, receiver, sent_mw, first, stop, heard_mw)
    for link in range(unsigned(links.paths.shape[1] * fades(links))):
        other = unsigned(links.transmitter[receiver, link])
        if link != links.serving[receiver] and sends(sent_mw, other, first, stop):
            _add_fading(links, receiver, link, sent_mw[other], first, stop, heard_mw)


@inline_kernel
def fade_and_sum(
    links: Links, receiver: int, sent_mw: Floats, first: int, stop: int,
    noise_mw: float, now_us: int, heard_mw: Floats,
) -> None:  # fmt: skip
    """Likewise with the fading of now, on the serving link too.

    A link that is *weak* on all these subchannels keeps its mean gain: its power there is under the
    `weak_share` of noise and interference.
    """
    _sample_means(links, receiver, sent_mw, first, stop, heard_mw)
    if not fades(links):
        return
    cycles, weak_mw = cycles_at(links.doppler[receiver], now_us), links.samples.mean_mw
    for k in range(first, stop):
        weak_mw[k] = links.samples.weak_share * (weak_mw[k] + noise_mw)
    fade(links, receiver, links.serving[receiver], cycles)
    for link in range(unsigned(links.paths.shape[1])):
        other, gain = unsigned(links.transmitter[receiver, link]), links.mean_gain[receiver, link]
        strong = 0
        for k in range(first, stop):
            strong += sent_mw[other, k] * gain > weak_mw[k]
        if strong and link != links.serving[receiver]:
            fade(links, receiver, link, cycles)
            _add_fading(links, receiver, link, sent_mw[other], first, stop, heard_mw)


@inline_kernel
def _sample_means(
    links: Links, receiver: int, sent_mw: Floats, first: int, stop: int, heard_mw: Floats
) -> None:
    """Leaves each subchannel's in the samples' `mean_mw` too."""
    samples, mean_mw = unsigned(links.samples.shares.shape[1]), links.samples.mean_mw
    sum_means(links, receiver, sent_mw, first, stop, mean_mw)
    for n in range(first * samples, stop * samples):
        heard_mw[n] = mean_mw[links.samples.subchannel[n]]


@inline_kernel
def _add_fading(
    links: Links, receiver: int, link: int, sent_mw: Floats, first: int, stop: int, heard_mw: Floats
) -> None:
    """By how much a link that sends `sent_mw[subchannel]` differs from its mean."""
    samples, subchannel = unsigned(links.samples.shares.shape[1]), links.samples.subchannel
    gain, faded = links.mean_gain[receiver, link], links.faded[receiver, link]
    for n in range(first * samples, stop * samples):
        heard_mw[n] += sent_mw[subchannel[n]] * gain * (faded[n] - 1.0)


@inline_kernel
def spread_interference(
    links: Links, user: int, gain: Floats, faded: bool,
    sent_mw: Floats, first: int, stop: int, heard_mw: Floats,
) -> None:  # fmt: skip
    """The uplink's: add what a user sends on a span of `sent_mw[subchannel]` to what cells hear.

    Its links have the `gain[link]`. `heard_mw` is [cell or zone, subchannel], or if they are
    `faded` [cell or zone, subchannel × sample].
    """
    samples, subchannel = unsigned(links.samples.shares.shape[1]), links.samples.subchannel
    for link in range(unsigned(len(gain))):
        other = unsigned(links.transmitter[user, link])
        if link == links.serving[user]:
            continue
        if not faded:
            for k in range(first, stop):
                heard_mw[other, k] += sent_mw[k] * gain[link]
            continue
        for n in range(first * samples, stop * samples):
            heard_mw[other, n] += sent_mw[subchannel[n]] * gain[link] * links.faded[user, link, n]


@inline_kernel
def add_change(
    victim: np.void, faded: Floats, shares: Floats,
    change_mw: Floats, first: int, stop: int, total_mw: Floats,
) -> None:  # fmt: skip
    """Update `total_mw[receiver, subchannel]` for a change of power on one VICTIM's link."""
    receiver, link, gain = unsigned(victim["receiver"]), unsigned(victim["link"]), victim["gain"]
    if not faded.shape[1]:
        for k in range(first, stop):
            total_mw[receiver, k] += change_mw[k] * gain
        return
    for k in range(first, stop):
        fading = subchannel_mean(shares, faded[receiver, link], k)
        total_mw[receiver, k] += change_mw[k] * (gain * fading)


@inline_kernel
def subchannel_mean(shares: Floats, values: Floats, k: int) -> float:
    """Of `values[subchannel × sample]`, over the samples of one subchannel."""
    samples, mean = unsigned(shares.shape[1]), 0.0
    for sample in range(samples):
        mean += shares[k, sample] * values[k * samples + sample]
    return mean
