import math

import numpy as np
import pytest
from scipy.special import expit, logit

from helpers import STATIC, short
from rrmsim.models.link.throughput import WIMAX_MCS
from rrmsim.schedulers import CellScheduler, Plan
from rrmsim.simulator import Probe, run
from rrmsim.simulator.world.deployment import Deployment


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("scheduler", ["im", "stolyar", "coraa"])
def test_a_plain_recomputation_agrees_at_arbitrary_instants(scheduler, fading):
    seen = []

    def look(now):
        seen.append((now.cell, now.point_m, now.grants, now.gain, now.sinr, now.throughput_kbps))
        return {}

    overrides = {"channel.fading": fading, "traffic.holding_s": 2, "traffic.arrivals": "poisson"}
    result = short(scheduler, 4, [Probe("look", look, 0.377171)], **overrides)
    deployment, table = Deployment(result.scenario), WIMAX_MCS
    assert len(seen) == 11
    for cells, points_m, grants, gain, sinr, throughput_kbps in seen:
        if not fading:
            gain = deployment.gain(points_m)[:, :, None].repeat(8, axis=2)
        expected_kbps = np.zeros(len(cells))
        for user, k in np.argwhere(grants["share"]):
            share, power_mw, mcs = grants[user, k]
            others_mw = sum(
                grants[other, k]["share"] * grants[other, k]["power_mw"] * gain[user, cell, k]
                for other, cell in enumerate(cells)
                if cell != cells[user]
            )
            plain = power_mw * gain[user, cells[user], k] / (others_mw + deployment.noise_mw)
            assert sinr[user, k] == pytest.approx(plain, rel=1e-6)
            excess_db = 10 * math.log10(plain) - table[mcs - 1][0]
            success = expit(logit(0.9) * (1 + excess_db))
            expected_kbps[user] += share * 187.2 * table[mcs - 1][1] * success
        assert throughput_kbps == pytest.approx(expected_kbps, abs=0.05)


def test_idle_cells_do_not_interfere():
    class OnlyTheFirst(CellScheduler):
        def schedule(self, cell):
            return cell.allocate(share=(cell.index == 0) / 8)

    users = short(OnlyTheFirst, 2, **STATIC).traces["users"]
    assert set(users.loc[users["cell"] == 0, "interference_mw"]) == {0}


@pytest.mark.parametrize("power_dbm", [46, 49])
def test_no_budget_passes_the_largest_power(tmp_path, power_dbm):
    (tmp_path / "sites.csv").write_text(f"x,y,power_dbm\n0,0,{power_dbm}\n500,0,30")
    overrides = {"layout.sites": tmp_path / "sites.csv", "duration_s": 2, "traffic.hotspots": []}
    result = run(
        "hotspot", lambda network: Plan(budget_mw=network.max_power_mw), overrides=overrides
    )
    budget_mw = result.traces["cells"].groupby("cell")["budget_mw"].max()
    assert 10 * np.log10(budget_mw.to_numpy()) == pytest.approx([46, 36])
