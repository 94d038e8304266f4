"""The coordinated resource allocation architecture: López-Pérez et al. (2014), Section V."""

from typing import Literal

import numpy as np

from ..models.arrays import Bools, Floats, bind, kernel, lean_kernel
from ..models.units import from_db
from .auraa import AuRaa
from .exchange import Exchange, Update
from .strategy import parameter
from .views import Allocation, Cell


class CoRaa(AuRaa):
    """auRAA in which cells cap their neighbours' power on the subchannels of edge users."""

    edge_sinr_db: float = parameter(
        3.0, "Wideband SINR under which a user is at the edge", ge=-200, le=200
    )
    interferer_window_db: float = parameter(
        10.0, "A cell interferes if its pilot is within this of the serving one", ge=0, le=200
    )
    tolerance_at: Literal["limit", "granted"] = parameter(
        "limit", "The power put into (7). 'granted' is the paper's letter, and only ratchets down"
    )
    min_change_db: float = parameter(1.0, "Change in a cap that earns a new HII", ge=0, le=100)
    refresh_s: float = parameter(
        5.0,
        "Time between repeats of standing caps, so that a lost HII does no lasting harm",
        gt=0,
        le=1e9,
    )

    def start(self, cell: Cell) -> None:
        self._hii = Exchange(cell, np.inf, self.min_change_db, self.refresh_s)  # inf releases
        super().start(cell)

    def cap_mw(self, cell: Cell) -> Floats:
        """Constraint (10): the lowest cap wins."""
        lowest_mw: Floats = self._hii.heard.min(axis=0)
        return np.minimum(super().cap_mw(cell), lowest_mw)

    def schedule(self, cell: Cell) -> Allocation:
        if self._hii.refresh(cell):
            self._cap_mw[:] = self.cap_mw(cell)
        signal_mw = cell.power_limit_mw * (self.tolerance_at == "limit")
        edge = cell.wideband_sinr < from_db(self.edge_sinr_db)
        window = from_db(self.interferer_window_db)
        interferers = _interferers(cell.mean_gain, cell.pilot_mw, cell.index, edge, window)
        fixed = self._hii.told, interferers, self.target_sinr, signal_mw, cell.noise_mw
        self._update_caps = bind(_neighbour_caps, fixed, cell.allocation, cell.gain, cell.mean_gain)
        return self._announce(cell, super().schedule(cell))

    def reassign(self, cell: Cell) -> Allocation:
        return self._announce(cell, super().reassign(cell))

    def receive(self, cell: Cell, sender: int, message: Update) -> None:
        self._hii.receive(cell, sender, message)
        self._cap_mw[:] = self.cap_mw(cell)

    def _announce(self, cell: Cell, grants: Allocation) -> Allocation:
        self._update_caps(grants, cell.gain, cell.mean_gain)
        self._hii.send(cell)
        return grants


@kernel
def _interferers(
    mean_gain: Floats, pilot_mw: Floats, cell: int, edge: Bools, window: float
) -> Bools:
    """[user, cell] the set Ψ of each edge user, which the paper leaves undefined."""
    found = np.zeros(mean_gain.shape, np.bool_)
    for user in range(len(edge)):
        least_mw = mean_gain[user, cell] * pilot_mw[cell] / window
        for other in range(len(pilot_mw) if edge[user] else 0):
            found[user, other] = (
                other != cell and mean_gain[user, other] * pilot_mw[other] >= least_mw
            )
    return found


@lean_kernel
def _neighbour_caps(
    caps_mw: Floats,
    interferers: Bools,
    target_sinr: Floats,
    signal_mw: Floats,
    noise_mw: float,
    grants: Allocation,
    gain: Floats,
    mean_gain: Floats,
) -> None:
    """Equations (7) to (9), into `caps_mw[cell, subchannel]`, at no less power than `signal_mw`."""
    caps_mw[:] = np.inf
    for user in range(grants.shape[0]):
        sharers = 0
        for interferes in interferers[user]:
            sharers += interferes
        for k in range(grants.shape[1]):
            grant = grants[user, k]
            if sharers and grant["share"] > 0:
                received_mw = max(grant["power_mw"], signal_mw[k]) * gain[user, k]
                tolerable_mw = max(received_mw / target_sinr[grant["mcs"] - 1] - noise_mw, 0.0)
                for other in range(len(caps_mw)):
                    if interferers[user, other]:
                        caps_mw[other, k] = tolerable_mw / sharers / mean_gain[user, other]
