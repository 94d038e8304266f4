"""What the engine keeps for each connected user, in arrays that are indexed [cell, seat, …]."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import fading
from ...models.arrays import Floats, Ints, Records
from ...schedulers.views import GRANT
from ..scenario.schema import Scenario
from . import air, cqi


class Seats(NamedTuple):
    id: Ints
    point_m: Floats  # [2]
    users: Records  # air.USER
    demand_kbps: Floats
    throughput_kbps: Floats
    grants: Records  # [subchannel] GRANT
    interference_mw: Floats  # [subchannel]
    reported_gain: Floats  # [subchannel]
    reported_mw: Floats  # [subchannel]
    in_flight: Floats  # [report, gain or interference, subchannel]
    mean_gain: Floats  # [source cell]
    gain: Floats  # [source cell, subchannel]; the last axis is 1 long without fading
    phasors: Floats  # [source cell, part, path]; empty without fading
    turns: Floats  # likewise

    @classmethod
    def empty(cls, scenario: Scenario, cells: int, seats: int) -> "Seats":
        def zeros(*shape: int, kind: Any = float) -> NDArray[Any]:
            return np.zeros((cells, seats, *shape), kind)

        subchannels, fades = scenario.radio.subchannels, scenario.channel.fading
        # These two lie in memory in the order in which the kernels go through them.
        gain = np.zeros((cells, cells, seats, subchannels if fades else 1))
        in_flight = np.zeros((cqi.reports_in_flight(scenario.cqi), 2, cells, seats, subchannels))
        return cls(
            id=zeros(kind=np.int64),
            point_m=zeros(2),
            users=zeros(kind=air.USER),
            demand_kbps=zeros(),
            throughput_kbps=zeros(),
            grants=zeros(subchannels, kind=GRANT),
            interference_mw=zeros(subchannels),
            reported_gain=zeros(subchannels),
            reported_mw=zeros(subchannels),
            in_flight=in_flight.transpose(2, 3, 0, 1, 4),
            mean_gain=zeros(cells),
            gain=gain.transpose(1, 2, 0, 3),
            phasors=zeros(cells * fades, 2, fading.PATHS),
            turns=zeros(cells * fades, 2, fading.PATHS),
        )

    @property
    def room(self) -> int:
        """Seats in each cell."""
        return int(self.id.shape[1])

    def copy_seat(self, cell: int, origin: int, target: int) -> None:
        for array in self:
            array[cell, target] = array[cell, origin]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A live view of the array. Unlike the writeable flag, this cannot be switched back."""
    memory = memoryview(array.reshape(-1).view(np.uint8).data).toreadonly()
    return np.frombuffer(memory, array.dtype).reshape(array.shape)
