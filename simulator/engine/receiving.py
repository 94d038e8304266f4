"""What a user's receiver makes of a subchannel whose gain is not the same all over it.

It decodes as well as on a flat subchannel at the *effective* SINR. Reports and fluid rates take the
fading that would give that SINR against the mean interference.
"""

import math
from typing import NamedTuple

from ...models.arrays import Floats, Records, index, inline_kernel, lean_kernel
from ...models.blocks import BlockLink, reported_sinr
from . import air
from .fading import Fades, cycles_at, fill_gain, hear, mean_over_samples


class Receivers(NamedTuple):
    fades: Fades
    cells: Records  # [cell] air.CELL
    limit_mw: Floats  # [cell, subchannel]
    sinr: Floats  # [sample] room to work in
    link: BlockLink
    by_capacity: bool
    noise_mw: float
    grants: Records  # These are those of `Seats`.
    interference_mw: Floats
    own_fading: Floats


@lean_kernel
def measure(r: Receivers, sent_mw: Floats, only: int, now_us: int) -> None:
    """Fill `interference_mw` and `own_fading` for one seat, or for -1 for all."""
    if only >= 0:
        _measure(r, sent_mw, index(only), now_us)
    for cell in range(len(r.cells) if only < 0 else 0):
        for seat in air.seats_of(r.cells[cell]):
            _measure(r, sent_mw, seat, now_us)


@lean_kernel
def fade(r: Receivers, sent_mw: Floats, gain: Floats, only: int, now_us: int) -> None:
    """Fill `gain[seat, link, subchannel]` and `own_fading` for one seat, or for -1 for all."""
    if only >= 0:
        _fade(r, sent_mw, gain, index(only), now_us)
    for cell in range(len(r.cells) if only < 0 else 0):
        for seat in air.seats_of(r.cells[cell]):
            _fade(r, sent_mw, gain, seat, now_us)


@lean_kernel
def _fade(r: Receivers, sent_mw: Floats, gain: Floats, seat: int, now_us: int) -> None:
    f = r.fades
    fill_gain(f, seat, now_us, gain[seat])
    if f.shares.shape[1] > 1:
        _measure(r, sent_mw, seat, now_us)
    else:
        mean_over_samples(f, f.faded[seat, f.users[seat]["own"]], 1.0, r.own_fading[seat])


@lean_kernel
def _measure(r: Receivers, sent_mw: Floats, seat: int, now_us: int) -> None:
    f, subchannels = r.fades, index(r.limit_mw.shape[1])
    hear(f, seat, sent_mw, index(0), subchannels, cycles_at(f, seat, now_us))
    mean_over_samples(f, f.heard_mw, 1.0, r.interference_mw[seat])
    mean_over_samples(f, f.faded[seat, f.users[seat]["own"]], 1.0, r.own_fading[seat])
    for k in range(subchannels if f.shares.shape[1] > 1 else index(0)):
        signal_mw = _power_mw(r, seat, k) * f.users[seat]["gain"]
        if signal_mw > 0:
            rest_mw = r.interference_mw[seat, k] + r.noise_mw
            r.own_fading[seat, k] = _effective_sinr(r, seat, k, signal_mw) * rest_mw / signal_mw


@inline_kernel
def _power_mw(r: Receivers, seat: int, k: int) -> float:
    """That of the user's grant, or else what the cell would send."""
    cell, grant = r.fades.users[seat]["cell"], r.grants[seat, k]
    if grant["share"] > 0:
        return float(grant["power_mw"])
    if r.limit_mw[cell, k] > 0:
        return float(r.limit_mw[cell, k])
    return float(r.cells[cell]["budget_mw"] / r.limit_mw.shape[1])


@inline_kernel
def _effective_sinr(r: Receivers, seat: int, k: int, signal_mw: float) -> float:
    f, samples, nats = r.fades, index(len(r.sinr)), 0.0
    for sample in range(samples):
        n = k * samples + sample
        faded = f.faded[seat, f.users[seat]["own"], n]
        r.sinr[sample] = signal_mw * faded / (f.heard_mw[n] + r.noise_mw)
    if not r.by_capacity:
        return reported_sinr(r.link, r.sinr, f.shares[k])
    for sample in range(samples):
        nats += f.shares[k, sample] * math.log1p(r.sinr[sample])
    return math.expm1(nats)
