import numpy as np
import pytest

from rrmsim.experiments.statistics import estimate
from rrmsim.schedulers.solvers.power import solve_power
from rrmsim.simulator import InputError, Probe, load_scenario, run
from rrmsim.simulator.deployment import Deployment
from rrmsim.simulator.hotspots import hotspot_arrivals

CROWD = {"times_s": [0, 40], "users": 120, "path_m": [[650, 375]], "radius_m": 100}
SMALL = {"layout": {"columns": 3, "rows": 3}, "duration_s": 30, "traffic.hotspots": [CROWD]}


def test_a_crowd_follows_its_load_and_its_path():
    crowd = {
        "times_s": [10, 110],
        "users": [0, 4000],
        "path_m": [[400, 500], [1400, 500]],
        "radius_m": 30,
    }
    scenario = load_scenario("hotspot", {"traffic.hotspots": [crowd]})
    rng = np.random.default_rng(0)
    arrivals = list(hotspot_arrivals(scenario.traffic.hotspots[0], Deployment(scenario), rng))
    time_s, x_m = np.array([(time_s, place.point_m[0]) for time_s, place in arrivals]).T
    assert len(time_s) == pytest.approx(2000 / 20 * 100, rel=0.03)
    assert time_s.mean() == pytest.approx(10 + 200 / 3, rel=0.01)
    assert np.std(x_m - 400 - 10 * (time_s - 10)) == pytest.approx(30, rel=0.03)


@pytest.mark.parametrize("strategy", ["dra", "power-balance", "dra-power"])
def test_network_strategies_keep_the_rules_and_beat_the_static_plan(strategy):
    deployment = Deployment(load_scenario("hotspot", SMALL))
    edges = deployment.lattice.interference_graph(3).edges

    def rules(now):
        within = (now.sent_mw.sum(axis=1) <= now.budget_mw * (1 + 1e-9)).all()
        apart = not any((now.mask[a] & now.mask[b]).any() for a, b in edges)
        return {"kept": bool(within and apart and (now.budget_mw < 39_811).all())}

    result = run("hotspot", strategy, overrides=SMALL, probes=[Probe("rules", rules, 0.3)])
    assert result.traces["rules"]["kept"].all()
    static = run("hotspot", overrides=SMALL).summary
    assert result.summary["unserved_pct"] < 0.9 * static["unserved_pct"]
    assert ("reassignments" in result.summary["counters"]) == ("dra" in strategy)


def test_the_engine_agrees_with_the_exact_outage_model():
    overrides = {"traffic.users_per_cell": 55, "duration_s": 31, "warmup_s": 1, "probes.traces": []}
    runs = [run("power-torus", seed=seed, overrides=overrides).summary for seed in range(10)]
    mean, ci95 = estimate([summary["cell_outage_pct"] for summary in runs])
    exact_pct = 100 * solve_power([55] * 13).equal_power_outage[0]
    assert abs(mean - exact_pct) < ci95 < 0.4 * exact_pct


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"strategy.fixed-reuse.reuse": 5}, "not rhombic"),
        ({"layout": {"cells": 1, "wrap": True}}, "too small"),
        ({"traffic.hotspots": [CROWD | {"users": [1, 2, 3]}]}, "users needs 1 or 2 values"),
        (
            {"traffic.hotspots": [CROWD | {"users": [1, -2]}]},
            r"^setting: traffic.hotspots\[0\].users\[1\] is -2",
        ),
    ],
)
def test_what_cannot_work_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        run("hotspot", overrides=overrides)


def test_dra_counts_a_subchannel_for_each_user_of_a_scheduler_that_does_not_share():
    crowd = {"times_s": [0, 100], "users": 16, "path_m": [[217, 375]], "radius_m": 50}
    traffic = {"users_per_cell": 1, "demand_kbps": 100, "hotspots": [crowd]}
    overrides = {"duration_s": 20, "warmup_s": 5, "traffic": traffic}
    fixed, dra = (
        run("hotspot", f"auraa+{plan}", overrides=overrides).summary["unserved_pct"]
        for plan in ("fixed-reuse", "dra")
    )
    assert dra < fixed / 4
