import pytest

from helpers import SMALL_CROWD
from rrmsim.simulator import Probe, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment


@pytest.mark.parametrize("strategy", ["dra", "power-balance", "dra-power"])
def test_network_strategies_keep_the_rules_and_beat_the_static_plan(strategy):
    deployment = Deployment(load_scenario("hotspot", SMALL_CROWD))
    edges = deployment.lattice.interference_graph(3).edges

    def rules(now):
        within = (now.sent_mw.sum(axis=1) <= now.budget_mw * (1 + 1e-9)).all()
        apart = not any((now.mask[a] & now.mask[b]).any() for a, b in edges)
        return {"kept": bool(within and apart and (now.budget_mw < 39_811).all())}

    result = run("hotspot", strategy, overrides=SMALL_CROWD, probes=[Probe("rules", rules, 0.3)])
    assert result.traces["rules"]["kept"].all()
    static = run("hotspot", overrides=SMALL_CROWD).summary
    assert result.summary["unserved_pct"] < 0.9 * static["unserved_pct"]
    assert ("reassignments" in result.summary["counters"]) == ("dra" in strategy)


def test_dra_counts_a_subchannel_for_each_user_of_a_scheduler_that_does_not_share():
    crowd = {"times_s": [0, 100], "users": 16, "path_m": [[217, 375]], "radius_m": 50}
    traffic = {"users_per_cell": 1, "demand_kbps": 100, "hotspots": [crowd]}
    overrides = {"duration_s": 20, "warmup_s": 5, "traffic": traffic}
    fixed, dra = (
        run("hotspot", f"auraa+{plan}", overrides=overrides).summary["unserved_pct"]
        for plan in ("fixed-reuse", "dra")
    )
    assert dra < fixed / 4


def test_only_the_papers_power_balance_harms_under_uniform_overload():
    traffic = {"users_per_cell": 45, "hotspots": []}
    overrides = {"duration_s": 15, "warmup_s": 5, "traffic": traffic}
    fixed, guarded, paper = (
        run("hotspot", plan, overrides=overrides).summary["unserved_pct"]
        for plan in ("fixed-reuse", "power-balance", "power-balance(method=paper)")
    )
    assert guarded < fixed + 0.15 and paper > fixed + 0.4
