"""What a cell is besides its radio: its range bias, its draw from the mains, and how it wakes."""

import numpy as np

from ...models.mains import Stations
from ...models.units import to_db
from .deployment import Deployment


def stations_of(deployment: Deployment) -> Stations:
    energy = deployment.scenario.energy
    rows = [(0.0, *energy.figures(dbm), energy.wake_s) for dbm in to_db(deployment.power_mw)]
    return Stations(*np.array(rows).T.copy())
