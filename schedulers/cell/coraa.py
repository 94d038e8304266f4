"""The coordinated resource allocation architecture: López-Pérez et al. (2014), Section V."""

from typing import Literal, NamedTuple

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints, check_shape
from ...models.support.jit import bind, inline_kernel, lean_kernel
from ...models.units import from_db
from ..api.strategy import parameter
from ..api.views import GRANT, Allocation, Cell, check_cell
from ..common.exchange import Exchange, Update, checked_nearby
from .auraa import AuRaa


class _Protection(NamedTuple):
    """The caps that a cell asks for, and what they are worked out from."""

    caps_mw: Floats  # [nearby cell, subchannel]
    user: Ints  # [subchannel] whom its caps protect, or -1
    power_mw: Floats  # [subchannel] and at what power they were worked out
    min_ratio: float  # by which that power must move for new ones
    interferers: Bools  # [user, nearby cell]
    bands: Bools  # [nearby cell, subchannel] where each can interfere
    threshold: Floats  # [mcs]
    least_mw: Floats  # [subchannel] taken for the power, if that is lower
    noise_mw: float


class CoRaa(AuRaa):
    """auRAA in which cells cap their neighbours' power on the subchannels of edge users."""

    edge_sinr_db: float = parameter(
        3.0, "Wideband SINR under which a user is at the edge", ge=-200, le=200
    )
    interferer_window_db: float = parameter(
        10.0, "A cell interferes if its RSRP is within this of the serving one", ge=0, le=200
    )
    tolerance_at: Literal["granted", "limit"] = parameter(
        "granted", "The power put into (7). At the subchannel's limit, caps seldom bind"
    )
    hii: Literal["on-change", "every-run"] = parameter(
        "on-change",
        "Send a cap when it is new, as the paper says, or at each run, as its rates suggest",
    )
    min_change_db: float = parameter(
        1.0, "Change in a grant's power that earns a new cap", ge=0, le=100
    )
    refresh_s: float = parameter(
        5.0,
        "Time between repeats of standing caps, so that a lost HII does no lasting harm",
        gt=0,
        le=1e9,
    )

    def start(self, cell: Cell) -> None:
        # At the limit the power stands still, so there it is a cap's own change that counts.
        self._at_limit = self.tolerance_at == "limit"
        min_change_db = self.min_change_db * self._at_limit
        self._hii = Exchange(cell, np.inf, min, min_change_db, self.refresh_s)  # inf releases
        self._basis = np.full(len(cell.mask), -1), np.zeros(len(cell.mask))
        self._protected: Cell | None = None  # the view that the kernel is bound to
        super().start(cell)

    def cap_mw(self, cell: Cell) -> Floats:
        """Constraint (10): the lowest cap wins."""
        return np.asarray(np.minimum(super().cap_mw(cell), self._hii.heard))

    def schedule(self, cell: Cell) -> Allocation:
        if self._hii.refresh(cell):
            self._cap_mw[:] = self.cap_mw(cell)
        self._find_interferers(cell)
        return self._announce(cell, super().schedule(cell))

    def reassign(self, cell: Cell) -> Allocation:
        if cell is not self._protected:
            self._find_interferers(cell)
        elif cell.nearby_gain is not self._gain:
            self._follow_moves(cell)
        return self._announce(cell, super().reassign(cell))

    def receive(self, cell: Cell, sender: int, message: Update) -> None:
        self._hii.receive(cell, sender, message)
        self._cap_mw[:] = self.cap_mw(cell)

    def _follow_moves(self, cell: Cell) -> None:
        """In a large network they renew the nearby cells. Each user keeps its interferers."""
        nearby, interferers = self._nearby, self._interferers
        self._bind_caps(cell)
        _, new, old = np.intersect1d(self._nearby, nearby, True, return_indices=True)
        self._interferers[:, new] = interferers[:, old]

    def _bind_caps(self, cell: Cell) -> None:
        check_cell(cell)
        check_shape("mask", cell.mask, self._hii.heard.shape)
        self._protected, (self._nearby, self._gain, bands) = cell, checked_nearby(cell)
        self._hii.follow(self._nearby)
        self._interferers = np.zeros(self._gain.shape, bool)
        protection = _Protection(
            caps_mw=self._hii.told,
            user=self._basis[0],
            power_mw=self._basis[1],
            min_ratio=1.0 if self._at_limit else from_db(self.min_change_db),
            interferers=self._interferers,
            bands=bands,
            threshold=(self.target_sinr if self._at_limit else cell.link.sinr).copy(),
            least_mw=cell.power_limit_mw * self._at_limit,
            noise_mw=cell.noise_mw,
        )
        reports = cell.users, cell.gain, self._gain
        self._update_caps = bind(_neighbour_caps, [protection, *reports], cell.allocation)

    def _find_interferers(self, cell: Cell) -> None:
        """The set Ψ of each edge user, which the paper leaves undefined."""
        self._bind_caps(cell)
        edge = cell.wideband_sinr < from_db(self.edge_sinr_db)
        rsrp_mw, own = self._gain * cell.pilot_mw[self._nearby], self._nearby == cell.index
        least_mw = rsrp_mw[:, own] / from_db(self.interferer_window_db)
        self._interferers[:] = (rsrp_mw >= least_mw) & edge[:, None] & ~own

    def _announce(self, cell: Cell, grants: Allocation) -> Allocation:
        check_shape("allocation", grants, cell.allocation.shape)  # It may be another base's.
        renewed, standing = self._update_caps(np.ascontiguousarray(grants, GRANT))
        if every_run := self.hii == "every-run":
            self._hii.repeat()
        if hiis := standing if every_run else renewed * (not self._at_limit):
            cell.count("hiis", hiis)
        self._hii.send(cell)
        return grants


@lean_kernel
def _neighbour_caps(
    own: _Protection, users: Ints, gain: Floats, mean_gain: Floats, grants: Allocation
) -> tuple[int, int]:
    """Equations (7) to (9). Gives the edge grants whose caps are new, and all edge grants.

    The threshold in (7) is the bare one, so the margin is the room that neighbours may use.
    """
    renewed = standing = 0
    for k in range(grants.shape[1]):
        row, sharers = _edge_user(own, grants, k)
        if not sharers:
            if own.user[k] >= 0:
                own.caps_mw[:, k], own.user[k] = np.inf, -1
            continue
        standing += 1
        grant = grants[row, k]
        if _still_holds(own, k, users[row], row, grant["power_mw"]):
            continue
        renewed += 1
        own.user[k], own.power_mw[k] = users[row], grant["power_mw"]
        received_mw = max(grant["power_mw"], own.least_mw[k]) * gain[row, k]
        threshold = own.threshold[min(max(grant["mcs"], 1), len(own.threshold)) - 1]
        tolerable_mw = max(received_mw / threshold - own.noise_mw, 0.0)  # (7)
        for other in range(len(own.caps_mw)):
            cap_mw = tolerable_mw / sharers / mean_gain[row, other]  # (8) and (9)
            own.caps_mw[other, k] = cap_mw if _interferes(own, row, other, k) else np.inf
    return renewed, standing


@inline_kernel
def _interferes(own: _Protection, row: int, other: int, k: int) -> bool:
    return bool(own.interferers[row, other] and own.bands[other, k])


@inline_kernel
def _edge_user(own: _Protection, grants: Allocation, k: int) -> tuple[int, int]:
    """The row that holds a subchannel, and its number of interferers: 0 if it is no edge user."""
    for row in range(grants.shape[0]):
        if grants[row, k]["share"] > 0:
            sharers = 0
            for other in range(len(own.bands)):
                sharers += _interferes(own, row, other, k)
            return row, sharers
    return 0, 0


@inline_kernel
def _still_holds(own: _Protection, k: int, user: int, row: int, power_mw: float) -> bool:
    before_mw = own.power_mw[k]
    same = own.user[k] == user and max(power_mw / before_mw, before_mw / power_mw) < own.min_ratio
    for other in range(len(own.bands) if same else 0):
        same &= _interferes(own, row, other, k) == (own.caps_mw[other, k] < np.inf)
    return bool(same)
