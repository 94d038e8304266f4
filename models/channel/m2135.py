"""The path losses of ITU-R M.2135, as the simulator IMTAphy has them. Losses are in dB.

TR 38.901 grew out of these, and they share its buildings and most of its shadowing.
"""

import numpy as np

from ..support.arrays import Bools, Floats
from . import tr38901

SUCCESSORS = {"itu-inh": "indoor-office", "itu-umi": "umi", "itu-uma": "uma", "itu-rma": "rma"}
"""The model of TR 38.901 whose angular spreads and Rice factors each has."""
ENVIRONMENTS = {name: tr38901.ENVIRONMENTS[later] for name, later in SUCCESSORS.items()}
ENVIRONMENTS |= {
    name: ENVIRONMENTS[name]._replace(shadowing_db=(3.0, 4.0)) for name in ("itu-inh", "itu-umi")
}
# That is the range with a line of sight. The calibration's farthest interferers lie beyond 5 km.
ENVIRONMENTS["itu-rma"] = ENVIRONMENTS["itu-rma"]._replace(distance_m=(10.0, 10e3))
_URBAN_BUILDING_M = 20.0


def path_loss_db(
    model: str, los: Bools, ground_m: Floats, site_m: Floats, user_m: Floats, carrier_ghz: float
) -> Floats:
    """Unlike in TR 38.901, the distance is that on the ground."""
    ground_m, log_f = np.maximum(ground_m, 1.0), np.log10(carrier_ghz)
    log_d, heights_m = np.log10(ground_m), (np.maximum(site_m, 1.1), np.maximum(user_m, 1.1))
    if model == "itu-inh":
        los_db, nlos_db = 32.8 + 16.9 * log_d + 20 * log_f, 11.5 + 43.3 * log_d + 20 * log_f
    elif model == "itu-rma":
        break_m = tr38901.rma_breakpoint_m(*heights_m, carrier_ghz)
        los_db = tr38901.rma_los_db(ground_m, break_m, carrier_ghz)
        nlos_db = tr38901.macro_nlos_db(log_d, *heights_m, log_f, tr38901.RURAL_BUILDING_M)
    else:
        heights_m2 = (heights_m[0] - 1) * (heights_m[1] - 1)
        beyond = 7.8 + 40 * log_d - 18 * np.log10(heights_m2) + 2 * log_f
        near = ground_m < 4 * heights_m2 * carrier_ghz / 0.3
        los_db = np.where(near, 28 + 22 * log_d + 20 * log_f, beyond)
        if model == "itu-uma":
            nlos_db = tr38901.macro_nlos_db(log_d, *heights_m, log_f, _URBAN_BUILDING_M)
        else:
            nlos_db = 22.7 + 36.7 * log_d + 26 * log_f
    return np.asarray(np.where(los, los_db, nlos_db))


def los_probability(model: str, outdoor_m: Floats, user_m: Floats) -> Floats:
    """A user's height plays no part in it."""
    if model == "itu-inh":
        return np.where(outdoor_m < 37, np.exp(-np.maximum(outdoor_m - 18, 0) / 27), 0.5)
    return tr38901.los_probability(SUCCESSORS[model], outdoor_m, 0 * user_m)
