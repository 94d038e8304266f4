"""What the engine keeps for each connected user, in arrays that are indexed by its *seat*.

A cell has a block of seats, and its users fill the first of them. So a strategy's view is a slice
of these arrays, and needs no copy. A cell that outgrows its block moves to a larger one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import fading
from ...models.arrays import Floats, Ints, Records
from ...schedulers.views import GRANT
from ..scenario.sampling import samples_per_subchannel
from ..scenario.schema import Scenario
from ..world.reach import Reach
from . import air, cqi

DOPPLER = np.dtype([("hz", float), ("cycles", float), ("step_us", np.int64)])
"""A user's Doppler cycles at a time t are `cycles` + `hz` × t."""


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
    source: Ints  # [link] see `Reach`
    mean_gain: Floats  # [link]
    gain: Floats  # [link, subchannel]; the last axis is 1 long, but for fluid fading
    own_fading: Floats  # [subchannel] see `receiving`; empty without fading
    listed: NDArray[np.int32]  # [link] its place among its source's listeners, or -1
    doppler: Records  # DOPPLER
    paths: Floats  # [link to a cell, 2, path]; empty without fading
    faded: Floats  # [link, subchannel × sample] |h|², whose mean is 1; likewise
    faded_at: Floats  # [link to a cell] the cycles that this is for; likewise

    @classmethod
    def empty(cls, scenario: Scenario, reach: Reach, seats: int) -> "Seats":
        def zeros(*shape: int, kind: Any = float) -> NDArray[Any]:
            return np.zeros((seats, *shape), kind)

        subchannels, fades = scenario.radio.subchannels, scenario.channel.fading
        samples = subchannels * samples_per_subchannel(scenario)
        # This lies in memory in the order in which its kernel goes through it.
        in_flight = np.zeros((cqi.reports_in_flight(scenario.cqi), 2, seats, subchannels))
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
            in_flight=in_flight.transpose(2, 0, 1, 3),
            source=zeros(reach.links, kind=np.int64),
            mean_gain=zeros(reach.links),
            gain=zeros(reach.links, subchannels if fades and scenario.mode == "fluid" else 1),
            own_fading=zeros(subchannels * fades),
            listed=zeros(reach.cell_links, kind=np.int32),
            doppler=zeros(kind=DOPPLER),
            paths=zeros(reach.cell_links * fades, 2, fading.PATHS, kind=np.float32),
            faded=zeros(reach.links * fades, samples, kind=np.float32),
            faded_at=zeros(reach.cell_links * fades),
        )

    def copy_from(self, other: "Seats", origin: Any, target: Any) -> None:
        for name in self._fields:
            getattr(self, name)[target] = getattr(other, name)[origin]


def taken_seats(cells: Records) -> Ints:
    """By cell, and then in each cell's order."""
    users = cells["users"]
    return np.asarray(
        np.repeat(cells["first"] - users.cumsum() + users, users) + np.arange(users.sum())
    )


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A live view of the array. Unlike the writeable flag, this cannot be switched back."""
    memory = memoryview(array.reshape(-1).view(np.uint8).data).toreadonly()
    return np.frombuffer(memory, array.dtype).reshape(array.shape)
