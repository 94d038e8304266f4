import numpy as np
import pytest
from hypothesis import given, strategies as st

from rrmsim.schedulers.cell.fractional_reuse import _shares
from rrmsim.simulator import Probe, run

KEYS = {"duration_s": 1, "traffic.users_per_cell": 30, "probes.traces": []}


def last_grants(scheduler):
    """The run, and [cell, subchannel] the power of the grants at its end."""
    power_mw = np.zeros((20, 30))

    def look(now):
        power_mw[:] = 0
        np.maximum.at(power_mw, now.cell, now.grants["power_mw"] * (now.grants["share"] > 0))
        return {}

    return run("hotspot", scheduler, overrides=KEYS, probes=[Probe("look", look)]), power_mw


def adjacent():
    row, column = np.divmod(np.arange(20), 5)
    place = column + row % 2 / 2 + 1j * row * 3**0.5 / 2
    return np.isclose(abs(place[:, None] - place), 1)


def test_strict_reuse_shares_the_centre_band_and_no_edge_band():
    _, power_mw = last_grants("ffr")
    used = power_mw > 0
    assert used[:, :15].all() and set(used[:, 15:].sum(axis=1)) <= {0, 5}
    assert used[:, 15:].sum() > 75 and not (used[:, 15:] @ used[:, 15:].T)[adjacent()].any()
    assert power_mw[used] == pytest.approx(1e4 / 20)


def test_soft_reuse_boosts_a_third_that_no_neighbour_boosts():
    _, power_mw = last_grants("sfr(boost_db=10)")
    strong = np.isclose(power_mw, 1e4 * 10 / 120)
    assert (strong | np.isclose(power_mw, 1e4 / 120) | (power_mw == 0)).all()
    assert strong.sum() > 150 and not (strong @ strong.T)[adjacent()].any()


@given(st.integers(0, 999), st.integers(1, 30))
def test_a_user_gets_its_whole_demand_or_nothing(seed, users):
    rng = np.random.default_rng(seed)
    demand, edge, centre = rng.uniform(0.1, [[1], [9], [9]], (3, users))
    at_edge = rng.random(users) < 0.3
    shares = _shares(demand, edge, centre * ~at_edge, at_edge)
    got = shares[0] * edge + shares[1] * centre
    assert (np.isclose(got, demand) | (got == 0)).all() and not shares[1, at_edge].any()
    left = 1 - shares.sum(axis=1)
    assert left.min() > -1e-9
    assert (left[0] * edge + left[1] * centre * ~at_edge < demand)[got == 0].all()
