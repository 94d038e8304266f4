"""What the operator works out before the network runs. Each part is made when first asked for."""

import contextlib
from functools import cached_property

import numpy as np

from ....models.geometry import reuse
from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError
from ...world.deployment import Deployment
from ..tables.columns import read_only

_SURVEY_LINKS = 2e7


class Survey:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self.sites_m = read_only(deployment.sites_m)
        self.azimuth_deg = read_only(deployment.layout.azimuth_deg)
        self.band = read_only(deployment.band)
        self.tier = read_only(np.array(deployment.tier))
        self.csg = read_only(deployment.csg)
        self._colours: dict[int, Ints] = {}

    @cached_property
    def coverage_gain(self) -> tuple[Floats, ...]:
        deployment = self._deployment
        found: list[list[Floats]] = [[] for _ in range(deployment.cells)]
        points_per_cell = int(np.clip(_SURVEY_LINKS / deployment.cells**2, 8, 400))
        for points_m, csg in deployment.survey(points_per_cell):
            gain = deployment.gain(points_m)
            for cell, own in zip(
                deployment.server(points_m, gain, csg).tolist(), gain, strict=True
            ):
                found[cell].append(own)
        return tuple(read_only(np.reshape(gains, (-1, deployment.cells))) for gains in found)

    @cached_property
    def neighbours(self) -> tuple[Ints, ...]:
        if lattice := self._deployment.lattice:
            graph = lattice.co_channel_graph(1)
            return tuple(read_only(np.array(sorted({*graph[c]} - {c}), np.int64)) for c in graph)
        borders = reuse.bordering(self.coverage_gain, self._deployment.power_mw)
        return tuple(read_only(np.flatnonzero(row)) for row in borders)

    def colours(self, count: int) -> Ints:
        if count not in self._colours:
            if not isinstance(count, int | np.integer) or count < 1:
                raise ValueError(f"the number of colours is {count!r}; give a whole number from 1")
            self._colours[count] = self._colour(count)
        return self._colours[count]

    def _colour(self, count: int) -> Ints:
        if lattice := self._deployment.lattice:
            with contextlib.suppress(InputError):  # No regular pattern of so many fits.
                return lattice.colours(count)
        coupling = reuse.mutual_coupling(self.coverage_gain, self._deployment.power_mw)
        plans = [reuse.colour_by_coupling(coupling, count)]
        if np.isfinite(self.azimuth_deg).all():  # The search misses this on regular sectors.
            turned_deg = (self.azimuth_deg - self.azimuth_deg[0] + 180 / count) % 360
            plans.append((turned_deg * count // 360).astype(np.int64))
        return min(plans, key=lambda colour: coupling[colour[:, None] == colour].sum())
