import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import cumulative_trapezoid

from rrmsim.models.analytic import cell_outage
from rrmsim.models.analytic.cell_outage import MacroCell


@given(
    st.integers(1, 120),
    st.floats(112, 130),
    st.sampled_from([0, 2.83, 8]),
    st.sampled_from([None, (150.0, 50.0, 60.0)]),
)
def test_the_exact_outage_agrees_with_monte_carlo(users, ratio_db, shadowing_db, cluster_m):
    cell, drops = MacroCell(shadowing_db=shadowing_db, cluster_m=cluster_m), 5000
    exact = cell.exact_outage(users, ratio_db)
    simulated = cell.simulated_outages(np.random.default_rng(users), users, ratio_db, drops).mean()
    assert abs(simulated - exact) <= 4 * np.sqrt(exact * (1 - exact) / drops) + 2e-3


def test_the_gaussian_model_holds_only_for_light_tails():
    light, heavy = MacroCell(shadowing_db=1), MacroCell()
    assert 0.05 < light.exact_outage(86, 121) < 0.95
    assert light.gaussian_outage(86, 121) == pytest.approx(light.exact_outage(86, 121), abs=0.02)
    assert heavy.gaussian_outage(40, 124) > 1.5 * heavy.exact_outage(40, 124)


@pytest.mark.parametrize("shadowing_db", [0, 8])
def test_equations_6_to_8_agree_with_monte_carlo(shadowing_db):
    cell = MacroCell(shadowing_db=shadowing_db)
    level_db = cell.draw_losses_db(np.random.default_rng(0), 50_000)[1]
    pdf, grid_db, grid_khz = (
        cell_outage.uniform_attenuation_pdf,
        np.arange(40, 170, 0.01),
        np.arange(1, 300, 0.01),
    )
    for samples, grid, density in [
        (level_db, grid_db, pdf(cell, grid_db)),
        (
            cell.user_khz(120 - level_db),
            grid_khz,
            cell_outage.bandwidth_pdf(cell, pdf, 120, grid_khz),
        ),
    ]:
        empirical = np.searchsorted(np.sort(samples), grid) / len(samples)
        assert np.abs(cumulative_trapezoid(density, grid, initial=0) - empirical).max() < 0.008
