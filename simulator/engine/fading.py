"""Each user's gains on its links, as they fade."""

from scipy.constants import speed_of_light

from ...models import fading
from ...models.arrays import Floats, Ints, Records, lean_kernel
from ..scenario.schema import Scenario
from ..world.streams import Purpose, stream
from .air import seats_of
from .clock import US_PER_S, to_us
from .seats import Seats
from .user import User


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

    def draw(self, seats: Seats, user: User) -> None:
        scenario, channel, seat = self._scenario, self._scenario.channel, user.seat
        moving_hz = user.speed_mps * scenario.radio.carrier_ghz * 1e9 / speed_of_light
        seats.phasors[seat], seats.turns[seat] = fading.draw_paths(
            stream(scenario.seed, Purpose.FADING, user.id),
            seats.phasors.shape[1],
            max(channel.doppler_hz, moving_hz * channel.doppler_from_speed),
            to_us(channel.fading_step_ms / 1e3) / US_PER_S,
        )

    def apply(self, seats: Seats, seat: int) -> None:
        fading.faded_gain(
            seats.mean_gain[seat],
            seats.phasors[seat],
            self._delays,
            seats.gain[seat],
            seats.id[seat],
        )

    def apply_to_all(self, seats: Seats, cells: Records, turn: bool) -> None:
        """With `turn`, the fading first moves on by one step."""
        _fade(
            cells,
            turn,
            self._delays,
            seats.id,
            seats.mean_gain,
            seats.phasors,
            seats.turns,
            seats.gain,
        )


@lean_kernel
def _fade(
    cells: Records,
    turn: bool,
    delays: Floats,
    ids: Ints,
    mean_gain: Floats,
    phasors: Floats,
    turns: Floats,
    gain: Floats,
) -> None:
    for cell in cells:
        for seat in seats_of(cell):
            if turn:
                fading.advance(phasors[seat], turns[seat])
            fading.faded_gain(mean_gain[seat], phasors[seat], delays, gain[seat], ids[seat])
