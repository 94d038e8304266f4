import pandas as pd
import pytest

from rrmsim.simulator import run

NIGHT = {"traffic.hotspots": [], "traffic.users_per_cell": 2, "duration_s": 20}


def night(scheme, **overrides):
    return run("hotspot", scheme, overrides=NIGHT | overrides)


def test_a_quiet_network_saves_a_quarter_and_the_bound_lies_below():
    awake, asleep = night("none").summary, night("sleep(bound_every_s=15)").summary
    assert asleep["mains_power_w"] < 0.75 * awake["mains_power_w"]
    assert asleep["unserved_pct"] < awake["unserved_pct"] + 0.5
    counters = asleep["counters"]
    assert counters["snapshots"] == 1 <= counters["awake_at_best"] <= counters["awake"] <= 7


def test_cells_wake_for_a_sudden_crowd_and_sleep_again_after_it():
    crowd = {"times_s": [5, 15], "users": 120, "path_m": [[866, 750]], "radius_m": 150}
    keys = {"traffic.hotspots": [crowd], "traffic.holding_s": 4, "duration_s": 45}
    watchful, deaf = night("sleep", **keys), night("sleep(period_s=4, wake_load=10)", **keys)
    asleep = watchful.traces["network"].set_index("time_s")["asleep"]
    assert asleep[16] + 3 < min(asleep[4], asleep[45])
    assert watchful.summary["shortfall_pct"] < deaf.summary["shortfall_pct"] / 3


def test_an_empty_network_keeps_its_coverage():
    shares = [
        night(f"sleep(coverage_loss={loss})", **{"traffic.users_per_cell": 0, "duration_s": 2})
        .traces["network"]["asleep"]
        .iloc[-1]
        for loss in (0, 0.01, 1)
    ]
    assert shares[0] < shares[1] < shares[2] == pytest.approx(19)


def test_no_cell_sleeps_if_that_saves_nothing():
    assert night("sleep", **{"energy.sleep_w": 300, "duration_s": 2}).summary["asleep_pct"] == 0


@pytest.mark.parametrize(("users", "least_asleep_pct"), [(5, 60), (25, 0)])
def test_among_small_cells_it_adds_little_unserved_time(users, least_asleep_pct):
    keys = {"layout.cells": 3, "tiers.pico.per_cell": 2, "traffic.users_per_cell": users}
    keys |= {"duration_s": 15, "probes.traces": []}
    awake, asleep = (
        pd.DataFrame(run("hetnet", scheme, seed=seed, overrides=keys).summary for seed in range(4))
        for scheme in ("none", "sleep")
    )
    assert (asleep.unserved_pct - awake.unserved_pct).mean() < 0.3
    assert asleep.asleep_pct.mean() > least_asleep_pct


def test_an_empty_cell_stays_awake_beside_a_full_one():
    keys = {"layout": {"columns": 2, "rows": 1}, "traffic.users_per_cell": 0, "duration_s": 0.6}
    for demand_kbps, asleep in [(100, True), (5000, False)]:
        user = {"x_m": 12, "y_m": 6, "demand_kbps": demand_kbps}
        result = run(
            "enterprise", "demand-share+sleep", overrides=keys | {"traffic.fixed_users": [user]}
        )
        assert (result.summary["asleep_pct"] > 0) == asleep


@pytest.mark.parametrize(
    ("scheduler", "sleeps"), [("demand-share(fill=true)", True), ("round-robin", False)]
)
def test_under_equal_shares_the_neediest_user_decides(scheduler, sleeps):
    """Together they need about 0.4 of a cell, but one of the four needs nearly all of that."""
    users = [{"x_m": x_m, "y_m": 6, "demand_kbps": 60} for x_m in (11, 13, 30)]
    users.append({"x_m": 12, "y_m": 5, "demand_kbps": 2200})
    keys = {"layout": {"columns": 2, "rows": 1}, "duration_s": 0.6, "channel.shadowing_db": 0}
    keys |= {"traffic": {"users_per_cell": 0, "fixed_users": users}, "channel.wall_loss_db": 12}
    summary = run("enterprise", f"{scheduler}+sleep(coverage_loss=1)", overrides=keys).summary
    assert (summary["asleep_pct"] > 0) == sleeps
