"""Each receiver's fading on its links. It is worked out only for the links and times that are read.

Only links to cells fade. A far field is the sum of so many that it hardly would.
"""

import numpy as np

from ....models.channel import fading
from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ...scenario.sampling import Sampling
from ...world.streams import Purpose, stream
from ..clock import US_PER_S
from ..tables.links import Links, Samples
from ..tables.users import User


class Fading:
    """Draws each user's paths, and keeps its Doppler true to its speed."""

    def __init__(self, sampling: Sampling, seed: int, weak_share: float) -> None:
        self._sampling, self._seed, channel = sampling, seed, sampling.channel
        shares = sampling.shares()
        self._delays = fading.make_delays(
            shares.size * channel.fading,
            sampling.spacing_hz(),
            1e-9 * channel.delay_spread_ns,
            channel.delay_sets if channel.fading else 1,
        )
        subchannel = np.indices(shares.shape, np.uint32)[0].ravel()
        room = np.zeros((2, fading.PATHS), np.float32), np.zeros(len(shares))
        self.samples = Samples(shares, subchannel, self._delays.offsets, weak_share, *room)

    def draw(self, links: Links, user: User, now_us: int) -> None:
        rng, own = stream(self._seed, Purpose.FADING, user.id), user.index
        paths = fading.draw_paths(rng, links.paths.shape[1], self._delays, user.id)
        links.paths[own, :, :2] = paths
        links.faded[own], links.faded_at[own] = 1.0, np.nan
        links.doppler[own] = 0.0, 0.0, 0, user.id
        self.follow_speed(links, user, now_us)

    def follow_speed(self, links: Links, user: User, now_us: int) -> None:
        """Its fading goes on from where it is, at the pace of the user's present speed."""
        own, channel = links.doppler[user.index], self._sampling.channel
        moving_hz = fading.doppler_hz(user.speed_mps, self._sampling.radio.carrier_ghz)
        hz = max(channel.doppler_hz, moving_hz * channel.doppler_from_speed)
        own["step_us"] = step_us = self._sampling.step_us(hz)
        own["cycles"] += (own["hz"] - hz) * (now_us - now_us % step_us) / US_PER_S
        own["hz"] = hz


def set_rice_paths(links: Links, receivers: Ints, steady: Floats) -> None:
    """Give their links steady paths with the shares `steady[receiver, cell]` of the power."""
    own = np.take_along_axis(steady, links.transmitter[receivers, : links.paths.shape[1]], axis=1)
    links.paths[receivers, :, 2] = fading.rice_amplitudes(own)
    links.faded_at[receivers] = np.nan


@inline_kernel
def fades(links: Links) -> bool:
    return bool(links.faded.shape[1])


@lean_kernel
def fade_all(links: Links, receivers: Ints, now_us: int) -> None:
    """Bring all links of these receivers up to the present."""
    for receiver in receivers:
        cycles = cycles_at(links.doppler[receiver], now_us)
        for link in range(unsigned(links.paths.shape[1])):
            fade(links, unsigned(receiver), link, cycles)


@inline_kernel
def fade_active(
    links: Links, receiver: int, sent_mw: Floats, first: int, stop: int, now_us: int
) -> None:
    """Likewise the serving link, and those whose transmitters send on a span of subchannels."""
    cycles = cycles_at(links.doppler[receiver], now_us) if fades(links) else 0.0
    for link in range(unsigned(links.paths.shape[1])):
        transmitter = unsigned(links.transmitter[receiver, link])
        if link == links.serving[receiver] or sends(sent_mw, transmitter, first, stop):
            fade(links, receiver, link, cycles)


@inline_kernel
def sends(sent_mw: Floats, transmitter: int, first: int, stop: int) -> bool:
    while first < stop and not sent_mw[transmitter, first]:
        first += unsigned(1)
    return first < stop


@inline_kernel
def cycles_at(doppler: np.void, now_us: int) -> float:
    """Up to the start of the receiver's present step."""
    start_s = (now_us - now_us % doppler["step_us"]) / US_PER_S
    return float(doppler["cycles"] + doppler["hz"] * start_s)


@inline_kernel
def fade(links: Links, receiver: int, link: int, cycles: float) -> None:
    if links.faded_at[receiver, link] != cycles:
        links.faded_at[receiver, link], samples = cycles, links.samples
        delays = (links.doppler[receiver]["delays"] + np.int64(link)) % len(samples.offsets)
        paths, faded = links.paths[receiver, link], links.faded[receiver, link]
        fading.fill_power(paths, cycles, samples.offsets[delays], samples.phasors, faded)


def link_gains(links: Links, receivers: Ints) -> Floats:
    """[receiver, link, subchannel] in a new array. Without fading, the last axis is one long."""
    gain, shares = links.mean_gain[receivers, :, None], links.samples.shares
    if not links.faded.shape[1]:
        return gain
    faded = links.faded[receivers].reshape(*gain.shape[:2], *shares.shape)
    return np.asarray(gain * np.einsum("rlks,ks->rlk", faded, shares))
