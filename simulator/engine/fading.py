"""Each user's fading on its links. It is worked out only for the links and times that are read.

Only links to cells fade. A far field is the sum of so many that it hardly would.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import fading
from ...models.arrays import Floats, Ints, Records, index, inline_kernel, lean_kernel
from ..scenario import sampling
from ..scenario.schema import Scenario
from ..world.streams import Purpose, stream
from .clock import US_PER_S
from .seats import Seats
from .user import User


class Fades(NamedTuple):
    shares: Floats  # [subchannel, sample] of the subchannel that each stands for
    subchannel: NDArray[np.uint32]  # [subchannel × sample]
    offsets: Floats  # see `fading.Delays`
    phasors: Floats  # [2, path] room to work in
    heard_mw: Floats  # [subchannel × sample] what `hear` found
    id: Ints  # These are those of `Seats`.
    users: Records
    source: Ints
    mean_gain: Floats
    doppler: Records
    paths: Floats
    faded: Floats
    faded_at: Floats


class Fading:
    """Draws each user's paths, and keeps its Doppler true to its speed."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, channel = scenario, scenario.channel
        self._shares = sampling.sample_shares(scenario)
        self._delays = fading.make_delays(
            self._shares.size * channel.fading,
            1e3 * sampling.widest_subchannel(scenario)[0] / self._shares.shape[1],
            1e-9 * channel.delay_spread_ns,
            channel.delay_sets if channel.fading else 1,
        )

    def use(self, s: Seats) -> None:
        """Call this whenever the arrays have been made anew."""
        self._seats = s
        self.fades = Fades(
            shares=self._shares,
            subchannel=np.indices(self._shares.shape, np.uint32)[0].ravel(),
            offsets=self._delays.offsets,
            phasors=np.zeros((2, fading.PATHS), np.float32),
            heard_mw=np.zeros(self._shares.size),
            **{name: getattr(s, name) for name in Fades._fields if name in Seats._fields},
        )

    def draw(self, user: User, now_us: int) -> None:
        seats, rng = self._seats, stream(self._scenario.seed, Purpose.FADING, user.id)
        seats.paths[user.seat] = fading.draw_paths(rng, seats.paths.shape[1], self._delays, user.id)
        seats.doppler[user.seat] = 0
        self.follow_speed(user, now_us)

    def follow_speed(self, user: User, now_us: int) -> None:
        """Its fading goes on from where it is, at the pace of the user's present speed."""
        scenario, channel, own = (
            self._scenario,
            self._scenario.channel,
            self._seats.doppler[user.seat],
        )
        moving_hz = fading.doppler_hz(user.speed_mps, scenario.radio.carrier_ghz)
        hz = max(channel.doppler_hz, moving_hz * channel.doppler_from_speed)
        own["step_us"] = step_us = sampling.fading_step_us(scenario, hz)
        own["cycles"] += (own["hz"] - hz) * (now_us - now_us % step_us) / US_PER_S
        own["hz"] = hz

    def forget(self, seat: int) -> None:
        """The seat has a new user."""
        self._seats.faded[seat], self._seats.faded_at[seat] = 1.0, np.nan


@inline_kernel
def cycles_at(f: Fades, seat: int, now_us: int) -> float:
    """A user's Doppler cycles up to the start of its present step."""
    own = f.doppler[seat]
    return float(own["cycles"] + own["hz"] * ((now_us - now_us % own["step_us"]) / US_PER_S))


@inline_kernel
def bring_up(f: Fades, seat: int, link: int, cycles: float) -> None:
    """Call this before reading `faded[seat, link]`."""
    if link < index(f.paths.shape[1]) and f.faded_at[seat, link] != cycles:
        f.faded_at[seat, link] = cycles
        offsets = f.offsets[(f.id[seat] + np.int64(link)) % len(f.offsets)]
        fading.fill_power(f.paths[seat, link], cycles, offsets, f.phasors, f.faded[seat, link])


@inline_kernel
def hear(f: Fades, seat: int, sent_mw: Floats, first: int, stop: int, cycles: float) -> None:
    """Fill `heard_mw` with a user's interference on a span of subchannels.

    `sent_mw` is [source, subchannel]. The user's own link is brought up too.
    """
    samples, own = index(f.shares.shape[1]), f.users[seat]["own"]
    bring_up(f, seat, own, cycles)
    for n in range(first * samples, stop * samples):
        f.heard_mw[n] = 0.0
    for link in range(index(f.source.shape[1])):
        source, gain = index(f.source[seat, link]), f.mean_gain[seat, link]
        if link != own and _sends(sent_mw, source, first, stop):
            bring_up(f, seat, link, cycles)
            for n in range(first * samples, stop * samples):
                f.heard_mw[n] += sent_mw[source, f.subchannel[n]] * gain * f.faded[seat, link, n]


@inline_kernel
def _sends(sent_mw: Floats, source: int, first: int, stop: int) -> bool:
    while first < stop and not sent_mw[source, first]:
        first += index(1)
    return first < stop


@inline_kernel
def mean_over_samples(f: Fades, values: Floats, factor: float, means: Floats) -> None:
    """From `values[subchannel × sample]` to `means[subchannel]`, times a factor."""
    samples = index(f.shares.shape[1])
    for k in range(index(len(means))):
        means[k] = 0.0
    for sample in range(samples):
        for k in range(index(len(means))):
            means[k] += factor * f.shares[k, sample] * values[k * samples + sample]


@lean_kernel
def fill_gain(f: Fades, seat: int, now_us: int, gain: Floats) -> None:
    """Fill `gain[link, subchannel]` for one user."""
    cycles = cycles_at(f, seat, now_us)
    for link in range(index(len(gain))):
        bring_up(f, seat, link, cycles)
        mean_over_samples(f, f.faded[seat, link], f.mean_gain[seat, link], gain[link])
