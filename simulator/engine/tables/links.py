"""The link table. A link joins a transmitter and a receiver, and each receiver has a list of them.

The table knows both ends only by their indices. In the downlink the receivers are the users, and
the transmitters are the cells and, in large networks, zones of far cells: see `NeighbourLists`.
The uplink takes the same links the other way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.channel.fading import PATHS
from ....models.support.arrays import Floats, Ints, Records
from ...world.neighbours import NeighbourList
from .columns import Entries, copy_entries

DOPPLER = np.dtype([("hz", float), ("cycles", float), ("step_us", np.int64), ("delays", np.int64)])
"""A receiver's Doppler cycles at a time t are `cycles` + `hz` × t. Its first link has the set of
path delays numbered `delays`, and each further link has the next set."""


class Samples(NamedTuple):
    """The frequencies at which fading is worked out. Without fading, a subchannel has one."""

    shares: Floats  # [subchannel, sample] of the subchannel that each stands for
    subchannel: NDArray[np.uint32]  # [subchannel × sample]
    offsets: Floats  # see `fading.Delays`
    weak_share: float  # see `interference.fade_and_sum`
    phasors: Floats  # [2, path] room to work in
    mean_mw: Floats  # [subchannel] likewise


class Links(NamedTuple):
    """The first axis of each column is the receiver."""

    transmitter: Ints  # [link]
    mean_gain: Floats  # [link] without fading
    serving: NDArray[np.uint64]  # the link that carries its signal; all others interfere
    doppler: Records  # DOPPLER
    paths: Floats  # [link that fades, 2 or with steady paths 3, path]
    faded: Floats  # [link, subchannel × sample] |h|², whose mean is 1; no links without fading
    faded_at: Floats  # [link that fades] the Doppler cycles that `faded` is for
    samples: Samples


class LinkTable:
    """Owns the columns. The first `fading` of each receiver's `links` fade."""

    def __init__(
        self, receivers: int, links: int, fading: int, samples: Samples, rice: bool
    ) -> None:
        self._links, self._fading, self._samples, self._rice = links, fading, samples, rice
        self.columns = self._empty(receivers)
        self._entries = Entries(self.columns)

    def of(self, receiver: int | None) -> NeighbourList:
        """A live view of one receiver's links."""
        return NeighbourList(self.columns.transmitter[receiver], self.columns.mean_gain[receiver])

    def follow(self, old: Ints, new: Ints, length: int) -> None:
        if length:
            self.columns = copy_entries(self.columns, old, self._empty(length), new)
            self._entries = Entries(self.columns)
        else:
            self._entries.move(old, new)

    def copy_of(self, receiver: int | None) -> Links:
        """A table of that one receiver."""
        return copy_entries(self.columns, receiver, self._empty(1), 0)

    def _empty(self, length: int) -> Links:
        links, fading, samples = self._links, self._fading, self._samples
        return Links(
            transmitter=np.zeros((length, links), np.int64),
            mean_gain=np.zeros((length, links)),
            serving=np.zeros(length, np.uint64),
            doppler=np.zeros(length, DOPPLER),
            paths=np.zeros((length, fading, 2 + self._rice, PATHS), np.float32),
            faded=np.zeros((length, links * (fading > 0), samples.shares.size), np.float32),
            faded_at=np.zeros((length, fading)),
            samples=samples,
        )
