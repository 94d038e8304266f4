"""Which cells are on the air, and the reference signals by which users choose among them."""

import numpy as np

from ....models.energy import Stations
from ....models.support.arrays import Bools, Floats
from ....models.units import from_db
from ...world.deployment import Deployment
from ...world.neighbours import NeighbourList, NeighbourLists
from ..clock import US_PER_S, to_us

_NEVER = np.iinfo(np.int64).max


class ReferenceSignals:
    """Arrays are [cell] unless marked, and are changed in place, since views look at them."""

    def __init__(self, deployment: Deployment, neighbours: NeighbourLists) -> None:
        self._neighbours, cells = neighbours, deployment.cells
        self.stations: Stations = deployment.stations
        self._power_mw, self._band = deployment.power_mw, deployment.band
        self._bands, self._band_of = deployment.bands
        self._open_only = deployment.open_only
        self.bias_db = self.stations.bias_db.copy()
        self.asleep = np.zeros(cells, bool)
        self.on_from_us = np.zeros(cells, np.int64)  # later than now while it sleeps or wakes
        self.pilot_mw = np.zeros(cells)  # on one subchannel, were it spread over all
        # [transmitter, subchannel] each cell on its own band, and then the zones of far fields
        self.sent_mw = np.zeros((neighbours.transmitters, self._band.shape[1]))
        self.biased_mw = np.zeros(cells)  # times a gain, the RSRP that users choose a cell by
        self.as_built = True
        self._slept_s: Floats = np.zeros(cells)
        self._since_us = 0
        self.update(0)

    def order(self, bias_db: Floats, asleep: Bools, now_us: int) -> set[int]:
        """Gives the later times at which cells will have woken."""
        self._slept_s, self._since_us = self.slept_s(now_us), now_us
        waking = np.flatnonzero(self.asleep & ~asleep)
        self.on_from_us[waking] = [now_us + to_us(s) for s in self.stations.wake_s[waking]]
        self.on_from_us[asleep] = _NEVER
        self.bias_db[:], self.asleep[:] = bias_db, asleep
        self.update(now_us)
        return set(self.on_from_us[waking].tolist()) - {now_us}

    def update(self, now_us: int) -> None:
        on = self.on_from_us <= now_us
        self.pilot_mw[:] = on * self._power_mw / self._band.shape[1]
        spread_mw = on * self._power_mw / self._band.sum(axis=1)
        self.sent_mw[: len(on)] = self._band * spread_mw[:, None]
        self._neighbours.fill_zones(self.sent_mw)
        self._in_band_mw = [_mean_mw(self.sent_mw[:, band]) for band in self._bands]
        self.biased_mw[:] = on * self._power_mw * from_db(self.bias_db)
        self._top_bias = float((self.biased_mw / self._power_mw).max())
        self.as_built = bool(on.all() and (self.bias_db == self.stations.bias_db).all())

    def admits(self, csg: int, cell: int) -> bool:
        """Whether that cell is on, and open to users of this closed subscriber group."""
        own = slice(cell, cell + 1)
        return bool(self._open_only(self.biased_mw[own], csg, own)[0])

    def strongest(self, point_m: Floats, links: NeighbourList, csg: int) -> tuple[int, float]:
        """Of the cells that admit a user, that with the highest RSRP after its bias; and that RSRP.

        It is 0 if there is none. Biases, sleep and closed cells can favour a cell off the list.
        """
        lists = self._neighbours
        cells, gain = links.transmitter[: lists.cell_links], links.gain[: lists.cell_links]
        heard_mw = self._open_only(gain * self.biased_mw[cells], csg, cells)
        if heard_mw.max() <= self._top_bias * lists.unlisted_mw(links):
            cells = np.arange(len(self.biased_mw))
            heard_mw = self._open_only(lists.every_gain(point_m, links) * self.biased_mw, csg)
        best = heard_mw.argmax()
        return int(cells[best]), float(heard_mw[best])

    def in_band_mw(self, cell: int) -> Floats:
        """[transmitter] each one's mean over the subchannels of this cell's band."""
        return self._in_band_mw[int(self._band_of[cell])]

    def slept_s(self, now_us: int) -> Floats:
        return np.asarray(self._slept_s + self.asleep * ((now_us - self._since_us) / US_PER_S))

    def mains_j(self, radiated_mj: Floats, now_us: int) -> Floats:
        """Since the start. A cell that is waking draws as an idle one does."""
        own, slept_s = self.stations, self.slept_s(now_us)
        awake_j = own.idle_w * (now_us / US_PER_S - slept_s) + own.slope * radiated_mj / 1e3
        return np.asarray(awake_j + own.sleep_w * slept_s)


def _mean_mw(power_mw: Floats) -> Floats:
    """Of each row. One that is flat gives its value without rounding."""
    return np.asarray(power_mw[:, 0] + (power_mw - power_mw[:, :1]).mean(axis=1))
