"""The two-cell example of López-Pérez et al. (2014): Figure 1 and Appendix A."""

import numpy as np

from ..support.arrays import Floats


def cell_power_mw(
    centre_m: float,
    edge_m: Floats,
    *,
    edges_share: bool,
    site_distance_m: float,
    sinr: float,
    unit_power_at_1m_mw: float,
    exponent: float = 2.0,
) -> Floats:
    """One cell's power once both its users sit on the target SINR; infinite if they cannot.

    Each cell has a centre user and an edge user on the line between the sites. Alone, a user at
    distance d needs a = γ dⁿ σ²/ξ, and each mW sent by the other cell adds b = γ (d / (D − d))ⁿ.
    If the edge users share a subchannel, P = a / (1 − b) for each user, which is (15). If not,
    P_e = a_e + b_e P_i and P_i = a_i + b_i P_e, which is (14) with its denominator restored.
    """
    a_i, a_e = (sinr * unit_power_at_1m_mw * d**exponent for d in (centre_m, edge_m))
    b_i, b_e = (sinr * (d / (site_distance_m - d)) ** exponent for d in (centre_m, edge_m))
    with np.errstate(divide="ignore"):
        if edges_share:
            return np.asarray(a_e / np.maximum(1 - b_e, 0) + a_i / np.maximum(1 - b_i, 0))
        return np.asarray((a_e * (1 + b_i) + a_i * (1 + b_e)) / np.maximum(1 - b_e * b_i, 0))
