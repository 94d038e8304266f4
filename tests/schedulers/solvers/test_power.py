import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import minimize

from rrmsim.models.analytic.cell_outage import MacroCell
from rrmsim.models.geometry.lattices import Lattice
from rrmsim.models.units import from_db, to_db
from rrmsim.schedulers.solvers import power


@given(st.integers(0, 2**32))
def test_powers_exist_exactly_when_the_spectral_radius_is_under_one(seed):
    rng = np.random.default_rng(seed)
    coupling, ratio = rng.random((4, 4)) * (1 - np.eye(4)), rng.uniform(0.1, 1.3, 4)
    power_mw = power.powers_for(ratio, coupling, 0.1)
    assert (power_mw is not None) == (power.spectral_radius(ratio, coupling) < 1)
    assert power_mw is None or power_mw / (coupling @ power_mw + 0.1) == pytest.approx(ratio)


def test_a_hotspot_of_100_has_the_independently_computed_outage():
    solution = power.solve_power([100] + [40] * 12)
    assert solution.outage == pytest.approx([0.06187] * 13, rel=0.005)
    assert solution.equal_power_outage.max() == pytest.approx(0.8431, rel=0.005)
    assert to_db(solution.power_mw.max()) == pytest.approx(46, abs=0.01)


def test_a_general_optimiser_finds_nothing_better():
    users, lattice, cell = [70, 40, 100], Lattice.cluster(3), MacroCell()
    coupling = power.coupling_matrix([cell] * 3, lattice)

    def worst(power_dbm):
        ratio_db = power_dbm - to_db(coupling @ from_db(power_dbm) + from_db(-102.0))
        return max(map(cell.exact_outage, users, ratio_db))

    found = minimize(worst, [43.0, 40.0, 45.0], method="Nelder-Mead", bounds=[(0, 46)] * 3)
    ours = power.solve_power(users, lattice=lattice).outage.max()
    assert 0.9 * found.fun < ours < 1.002 * found.fun


@pytest.mark.parametrize("method", power.POWER_METHODS)
@pytest.mark.parametrize("users", [[3000] * 13, [10**6] + [0] * 12, [0] * 13])
def test_any_load_gets_powers_within_the_limit(users, method):
    solution = power.solve_power(users, method=method)
    assert (solution.power_mw > 0).all() and (solution.power_mw <= from_db(46.0)).all()
    assert solution.true_outage.max() == pytest.approx(min(max(users), 1), abs=1e-6)
