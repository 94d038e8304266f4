from pathlib import Path

import numpy as np
import pytest

from rrmsim.experiments import check, compare
from rrmsim.simulator import ScenarioWarning, load_result, run


@pytest.mark.parametrize(
    "strategy",
    ["fixed-reuse", "dra", "power-balance", "dra-power", "joint", "coraa", "nlm", "guard"],
)
def test_strategies_work_on_an_irregular_network(deploy, strategy):
    points_m = np.random.default_rng(0).uniform(0, 1200, (9, 2))
    content = "x,y,power_dbm\n" + "\n".join(
        f"{x},{y},{40 - n % 2 * 6}" for n, (x, y) in enumerate(points_m)
    )
    also = {
        "duration_s": 4,
        "traffic": {"users_per_cell": 4, "hotspots": []},
        "channel.model": "uma",
    }
    summary = run(deploy("layout.sites", content, "hotspot", also=also).scenario, strategy).summary
    assert summary["cells"] == 9 and summary["throughput_mbps"] > 2


def test_results_and_workers_get_their_own_copies_of_the_files(deploy, tmp_path):
    scenario = deploy("layout.sites", "x,y\n0,0\n30,0\n30,0", also={"duration_s": 1}).scenario
    with pytest.warns(ScenarioWarning, match="1 merged"):
        first = run(scenario, "im", out=tmp_path / "one").summary
    Path(scenario.layout.sites.path).unlink()
    stored = load_result(Path(tmp_path / "one").rename(tmp_path / "moved")).scenario
    assert check(stored)["cells"] == 2
    assert (
        compare(stored, ["im"], replications=1, jobs=1).runs["unserved_pct"][0]
        == first["unserved_pct"]
    )


def test_tiny_cells_keep_their_users_and_one_without_coverage_is_reported(deploy):
    content = "x,y,power_dbm\n0,0,40\n100,0,40\n30,40,8\n0,2,-60"
    also = {
        "duration_s": 1,
        "channel": {"wall_loss_db": 0, "shadowing_db": 0},
        "layout.min_distance_m": 0.2,
    }
    with pytest.warns(ScenarioWarning) as told:
        ends = run(deploy("layout.sites", content, also=also).scenario, "im").traces["connections"]
    assert "cell 3 is the best server almost nowhere" in str(told[-1].message)
    assert (ends.query("arrival_s == 0")["cell"] == 2).sum() == 8
