"""Builds the views that strategies get, each only when it is wanted."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models.arrays import Floats
from ...models.link import Link
from ...models.mains import Stations
from ...schedulers.views import Cell, Network
from ..world.streams import Purpose, stream
from .seats import Seats, read_only
from .services import Services
from .state import State


class _CellOnBand(Cell):
    """Where cells have only parts of the band, not every pilot interferes."""

    __slots__ = ()
    _services: Services

    @property
    def wideband_sinr(self) -> Floats:
        return self._services.wideband_sinr(self.index)


class _CellOfMany(_CellOnBand):
    """Where users keep only some links, their gains from all cells are worked out on demand."""

    __slots__ = ()

    @property
    def mean_gain(self) -> Floats:
        return self._services.mean_gain(self.index)

    @mean_gain.setter
    def mean_gain(self, _: Floats) -> None:
        pass


class Views(Sequence[Cell]):
    def __init__(self, state: State, services: Services, share_step: float) -> None:
        self._state, self._services, self._share_step = state, services, share_step
        deployment, seed = state.deployment, state.deployment.scenario.seed
        self._rngs = [stream(seed, Purpose.CELL_SCHEDULER, c) for c in range(deployment.cells)]
        self._link = Link._make([*map(read_only, deployment.link[:-1]), deployment.link[-1]])
        self._pilot_mw = read_only(state.pilots.pilot_mw)
        self._mask, self._limit_mw = read_only(state.mask), read_only(state.power_limit_mw)
        of_few = Cell if deployment.band.all() else _CellOnBand
        self._kind = of_few if state.reach.is_whole else _CellOfMany
        self._seats = state.seats
        self._shown = _shown(state.seats)
        self.built: dict[int, Cell] = {}
        self.network = Network(
            cells=self,
            sites_m=read_only(deployment.sites_m),
            lattice=copy.deepcopy(deployment.lattice),
            nominal_power_mw=read_only(deployment.power_mw),
            max_power_mw=read_only(deployment.max_power_mw),
            bias_db=read_only(state.pilots.bias_db),
            asleep=read_only(state.pilots.asleep),
            stations=Stations._make(map(read_only, state.pilots.stations)),
            rng=stream(seed, Purpose.NETWORK_STRATEGY),
            _services=services,
        )

    def __len__(self) -> int:
        return len(self._rngs)

    def __getitem__(self, cell: Any) -> Any:
        if isinstance(cell, slice):
            return list(self)[cell]
        return self.built.get(cell) or self._build(range(len(self))[cell])

    def outdate(self, cell: int) -> None:
        """Call this when a cell's users, mask or budget change."""
        self.built.pop(cell, None)
        if self._seats is not self._state.seats:  # The arrays have grown.
            self._seats, self._shown = self._state.seats, _shown(self._state.seats)
            self.built.clear()

    def _build(self, cell: int) -> Cell:
        state, seats = self._state, self._shown
        rows = state.seats_of(cell)
        view = self.built[cell] = self._kind(
            index=cell,
            link=self._link,
            noise_mw=state.deployment.noise_mw,
            budget_mw=float(state.cells["budget_mw"][cell]),
            power_limit_mw=self._limit_mw[cell],
            mask=self._mask[cell],
            pilot_mw=self._pilot_mw,
            users=seats.id[rows],
            demand_kbps=seats.demand_kbps[rows],
            throughput_kbps=seats.throughput_kbps[rows],
            gain=seats.reported_gain[rows],
            interference_mw=seats.reported_mw[rows],
            mean_gain=seats.mean_gain[rows],
            allocation=seats.grants[rows],
            share_step=self._share_step,
            rng=self._rngs[cell],
            _services=self._services,
        )
        return view


def _shown(seats: Seats) -> Seats:
    """Read-only windows. The true gains and the reports on their way are in no view."""
    hidden = "gain", "own_fading", "in_flight", "doppler", "paths", "faded", "faded_at"
    fields = seats._asdict().items()
    return Seats._make(read_only(np.zeros(0) if name in hidden else own) for name, own in fields)
