"""What a cell is besides its radio: its range bias, its draw from the mains, and how it wakes."""

import numpy as np

from ...models.mains import Stations
from ...models.units import to_db
from .deployment import Deployment


def stations_of(deployment: Deployment) -> Stations:
    energies = [tier.scenario.energy for tier in deployment.tiers for _ in tier.cells.names]
    cells = zip(deployment.bias_db, energies, to_db(deployment.power_mw), strict=True)
    rows = [(bias_db, *energy.figures(dbm), energy.wake_s) for bias_db, energy, dbm in cells]
    return Stations(*np.array(rows).T.copy())
