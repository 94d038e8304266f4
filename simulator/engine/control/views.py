"""Builds the views that strategies get, each only when it is wanted."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....models.access import NO_CSG
from ....models.energy import Stations
from ....models.link.throughput import Link
from ....models.support.arrays import Floats, Ints
from ....schedulers.api.views import Cell, Network
from ...world.streams import Purpose, stream
from ..radio.network import RadioNetwork
from ..tables.columns import read_only
from .services import Services

# The user table's columns that a `Cell` shows. True channels and reports in flight are in no view.
_SHOWN = {
    "users": "id",
    "demand_kbps": "demand_kbps",
    "throughput_kbps": "throughput_kbps",
    "gain": "reported_gain",
    "interference_mw": "reported_mw",
    "allocation": "grants",
}


class _CellOnBand(Cell):
    """Where cells have only parts of the band, not every reference signal interferes."""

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

    @property
    def nearby(self) -> Ints:
        return self._services.nearby(self.index)[0]

    @property
    def nearby_gain(self) -> Floats:
        return self._services.nearby(self.index)[1]


class Views(Sequence[Cell]):
    def __init__(self, network: RadioNetwork, services: Services, share_step: float) -> None:
        self._radio, self._services, self._share_step = network, services, share_step
        deployment, reference = network.deployment, network.reference
        seed, curves = deployment.scenario.seed, deployment.link
        self._rngs = [stream(seed, Purpose.CELL_SCHEDULER, c) for c in range(deployment.cells)]
        self._link = Link._make([*map(read_only, curves[:-1]), curves[-1]])
        self._pilot_mw, self._mask = read_only(reference.pilot_mw), read_only(network.cells.mask)
        self._limit_mw = read_only(network.cells.limit_mw)
        of_few = Cell if deployment.band.all() else _CellOnBand
        self._kind = of_few if network.neighbours.keeps_all else _CellOfMany
        self._show_columns()
        network.users.followers.append(self._follow)
        self.network = Network(
            cells=self,
            sites_m=read_only(deployment.sites_m),
            lattice=copy.deepcopy(deployment.lattice),
            nominal_power_mw=read_only(deployment.power_mw),
            max_power_mw=read_only(deployment.max_power_mw),
            bias_db=read_only(reference.bias_db),
            asleep=read_only(reference.asleep),
            stations=Stations._make(map(read_only, reference.stations)),
            rng=stream(seed, Purpose.NETWORK_STRATEGY),
            _services=services,
        )

    def __len__(self) -> int:
        return len(self._rngs)

    def __getitem__(self, cell: Any) -> Any:
        return list(self)[cell] if isinstance(cell, slice) else self.of(range(len(self))[cell])

    def of(self, cell: int) -> Cell:
        return self._built.get(cell) or self._build(cell)

    def outdate(self, cell: int) -> None:
        """Call this when a cell's users, mask or budget change."""
        self._built.pop(cell, None)

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        if length:
            self._show_columns()

    def _show_columns(self) -> None:
        users, self._built = self._radio.users.columns, dict[int, Cell]()
        self._shown = {field: read_only(getattr(users, name)) for field, name in _SHOWN.items()}
        self._shown["mean_gain"] = read_only(self._radio.links.columns.mean_gain)

    def _build(self, cell: int) -> Cell:
        network, users = self._radio, self._radio.users.span(cell)
        view = self._built[cell] = self._kind(
            index=cell,
            link=self._link,
            noise_mw=network.deployment.noise_mw,
            budget_mw=float(network.cells.state["budget_mw"][cell]),
            power_limit_mw=self._limit_mw[cell],
            mask=self._mask[cell],
            pilot_mw=self._pilot_mw,
            share_step=self._share_step,
            rng=self._rngs[cell],
            _services=self._services,
            _csg=self._csg(cell),
            **{field: column[users] for field, column in self._shown.items()},
        )
        return view

    def _csg(self, cell: int) -> Ints | int:
        if not self._radio.deployment.has_closed_cells:
            return NO_CSG
        return np.array([user.csg for user in self._radio.users.in_cell[cell]], np.int64)
