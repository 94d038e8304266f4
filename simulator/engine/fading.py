"""Each user's gains on its links, as they fade."""

from typing import NamedTuple

import numpy as np

from ...models import fading
from ...models.arrays import Floats, Ints, Records, bind, lean_kernel
from ..scenario.schema import Scenario
from ..world.streams import Purpose, stream
from .clock import US_PER_S, to_us
from .seats import Seats
from .user import User

_LIGHT_MPS = 299_792_458


class _Paths(NamedTuple):
    cells: Records
    delays: fading.Delays
    id: Ints  # These are those of `Seats`.
    mean_gain: Floats
    phasors: Floats
    turns: Floats
    gain: Floats


class Fading:
    """Only links to cells fade. A far field is the sum of so many that it hardly would."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, channel = scenario, scenario.channel
        self._delays = fading.delay_phasors(
            scenario.radio.subchannels,
            1e3 * scenario.radio.subchannel_khz,
            1e-9 * channel.delay_spread_ns,
            channel.delay_sets,
        )

    def use(self, s: Seats, cells: Records) -> None:
        """Call this whenever the arrays have been made anew."""
        self._seats = s
        paths = _Paths(cells, self._delays, s.id, s.mean_gain, s.phasors, s.turns, s.gain)
        self._fade = bind(_fade, [paths], 0, True)

    def draw(self, user: User) -> None:
        scenario, channel, seats = self._scenario, self._scenario.channel, self._seats
        moving_hz = user.speed_mps * scenario.radio.carrier_ghz * 1e9 / _LIGHT_MPS
        phasors, seats.turns[user.seat] = fading.draw_paths(
            stream(scenario.seed, Purpose.FADING, user.id),
            seats.phasors.shape[1],
            max(channel.doppler_hz, moving_hz * channel.doppler_from_speed),
            to_us(channel.fading_step_ms / 1e3) / US_PER_S,
        )
        sets = np.arange(user.id, user.id + len(phasors))
        fading.advance(phasors, self._delays.to_centre.take(sets, axis=0, mode="wrap"))
        seats.phasors[user.seat] = phasors

    def apply(self, seat: int) -> None:
        self._fade(seat, False)

    def apply_to_all(self, turn: bool) -> None:
        """With `turn`, the fading first moves on by one step."""
        self._fade(-1, turn)


@lean_kernel
def _fade(own: _Paths, only: int, turn: bool) -> None:
    for cell in range(len(own.cells) if only < 0 else 1):
        first, users = (
            (own.cells[cell]["first"], own.cells[cell]["users"]) if only < 0 else (only, 1)
        )
        for seat in range(first, first + users):
            phasors = own.phasors[seat]
            if turn:
                fading.advance(phasors, own.turns[seat])
            fading.faded_gain(
                own.mean_gain[seat], phasors, own.delays, own.gain[seat], own.id[seat]
            )
