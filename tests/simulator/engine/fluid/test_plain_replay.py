"""The engine against a plain simulator that recomputes everything at every event."""

import numpy as np
import pytest

from rrmsim.models.link.throughput import WIMAX_MCS
from rrmsim.schedulers.cell.auraa import AuRaa
from rrmsim.simulator import run
from rrmsim.simulator.world.deployment import Deployment

USERS, DURATION_US = 30, 3_000_000
THRESHOLD_DB, BITS = np.transpose(WIMAX_MCS)


@pytest.mark.parametrize("window_us", [0, 400_000])
def test_reports_and_totals_agree_with_a_plain_replay_of_the_grants(window_us):
    decisions = []

    class Recorded(AuRaa):
        def schedule(self, cell):
            return self.record(cell, super().schedule(cell))

        def reassign(self, cell):
            return self.record(cell, super().reassign(cell))

        def record(self, cell, grants):
            now_us = round(cell.now_s * 1e6)
            decisions.append(
                (now_us, 1, cell.users.copy(), grants.copy(), cell.interference_mw.copy())
            )
            return grants

    points_m = np.random.default_rng(0).uniform((0, 0), (48, 26), (USERS, 2))
    traffic = {
        "users_per_cell": 0,
        "holding_s": 1e9,
        "window_s": window_us / 1e6,
        "fixed_users": [{"x_m": x, "y_m": y} for x, y in points_m],
    }
    overrides = {
        "duration_s": DURATION_US / 1e6,
        "layout": {"columns": 2, "rows": 2},
        "traffic": traffic,
        "cqi.settling_rounds": 0,
    }
    result = run("enterprise", Recorded(margin_db=0.2), overrides=overrides)
    deployment = Deployment(result.scenario)
    gain = deployment.gain(points_m)
    home = gain.argmax(axis=1)
    from_others = gain[:, home] * (home[:, None] != home)  # [victim, user that is sent to]

    sent_mw, mcs = np.zeros((USERS, 8)), np.zeros((USERS, 8), int)
    reported_mw, in_flight_mw = np.zeros((2, USERS, 8))
    last_us = judged_us = met_us = kbit = sums = 0
    reports = [(time_us, 0) for time_us in range(0, DURATION_US + 1, 10_000)]
    for now_us, is_decision, *decision in sorted(decisions + reports, key=lambda event: event[:2]):
        heard_mw = from_others @ sent_mw
        sinr = sent_mw * gain.max(axis=1)[:, None] / (heard_mw + deployment.noise_mw)
        success = 1 - 1 / (1 + 9 * (sinr / 10 ** (THRESHOLD_DB[mcs] / 10)) ** (5 * np.log10(81)))
        rate_kbps = (187.2 * BITS[mcs] * success).sum(axis=1)
        sums = sums + (now_us - last_us) * rate_kbps
        if now_us > judged_us and (
            not window_us or now_us % window_us == 0 or now_us == DURATION_US
        ):
            mean_kbps = sums / (now_us - judged_us)
            met_us += (now_us - judged_us) * (mean_kbps >= 250).sum()
            kbit += (now_us - judged_us) / 1e6 * np.minimum(mean_kbps, 250).sum()
            judged_us, sums = now_us, 0
        last_us = now_us
        if is_decision:
            users, grants, seen_mw = decision
            assert now_us % 10_000 == 0 or seen_mw == pytest.approx(reported_mw[users], 1e-6, 1e-20)
            sent_mw[users], mcs[users] = grants["share"] * grants["power_mw"], grants["mcs"] - 1
        else:
            reported_mw, in_flight_mw = 0.9 * reported_mw + 0.1 * in_flight_mw, heard_mw
    assert len(decisions) > 200
    assert result.summary["unserved_pct"] == pytest.approx(
        100 - 100 * met_us / USERS / DURATION_US, rel=1e-3
    )
    assert result.summary["throughput_mbps"] == pytest.approx(kbit / DURATION_US * 1e3, rel=1e-5)
    assert result.summary["shortfall_pct"] == pytest.approx(
        100 - 100 * kbit / (3 * 250 * USERS), rel=1e-3
    )
