import numpy as np
import pandas as pd
import pytest

from rrmsim.experiments.studies import by_load
from rrmsim.experiments.studies.packets import ns3, theory


@pytest.mark.parametrize("name", ns3.RUNS)
def test_a_run_agrees_with_ns3(name):
    assert ns3.replay(name).holds


@pytest.mark.parametrize("name", ns3.FADED_RUNS)
def test_a_run_with_fading_agrees_with_ns3(name):
    assert ns3.replay_faded(name, 0, 10).holds


def test_link_adaptation_is_that_of_ns3():
    assert tuple(map(ns3.chosen_mcs, range(-5, 31))) == ns3.ADAPTATION_MCS


@pytest.mark.parametrize("case", ns3.EQUAL_BYTES_PER_S, ids=str)
def test_users_at_one_distance_get_what_ns3_expects(case):
    ours = [ns3.equal_bytes_per_s(*case, users) for users in ns3.EQUAL_USERS]
    assert ours == pytest.approx(ns3.EQUAL_BYTES_PER_S[case], rel=1e-3)


@pytest.mark.parametrize(
    ("measure", "value", "duration_s", "within"),
    [
        (theory.md1_delay_ms, 0.3, 100, 0.01),
        (theory.md1_delay_ms, 0.8, 300, 0.05),
        (theory.file_time_ms, 0.5, 400, 0.07),
        (theory.diversity_gain, 8, 20, 0.05),
        (theory.against_fluid, False, 1, 0.03),
        (theory.against_each_slot, 2, 1.5, 0.05),
        (theory.against_each_slot, 10, 1.5, 0.05),
        (theory.against_each_block, 26, 2, 0.07),
        (theory.against_each_block, 200, 1, 0.07),
    ],
)
def test_slots_agree_with_theory(measure, value, duration_s, within):
    expected, ours = np.mean([measure(value, seed, duration_s) for seed in range(2)], axis=0)
    assert ours == pytest.approx(expected, rel=within)


def test_xr_capacity_is_where_satisfaction_first_falls_to_nine_tenths():
    curve = {2: 100, 4: 95, 6: 75, 8: 92}
    runs = pd.DataFrame(
        {"scheduler": "a", "seed": seed, "users_per_cell": users, "satisfied_pct": pct + shift}
        for seed, shift in enumerate((-2, 0, 2))
        for users, pct in curve.items()
    )
    (found,) = by_load.capacity_rows("nr-xr", runs)
    assert found["ours"] == pytest.approx(4.5) and found["ci95"] > 0
    (axes,) = by_load.capacity_figure("nr-xr", runs).axes
    assert list(axes.lines[0].get_ydata()) == list(curve.values())
