import numpy as np
import pytest

from helpers import needs
from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.models.analytic.group_outage import GroupCell, LogNormalGain
from rrmsim.models.units import from_db
from rrmsim.schedulers.loading.catalogue import BUILT_IN
from rrmsim.simulator import Probe, run
from rrmsim.simulator.world.deployment import Deployment


def ride(path_m, scheduler="round-robin", users=3, **overrides):
    """Riders at 10 m/s between two cells that stand at x = 0 and 433 m, without shadowing."""
    base = {
        "duration_s": 60,
        "layout.columns": 2,
        "channel.shadowing_db": 0,
        "traffic": {"arrivals": "replacement", "users_per_cell": 0, "holding_s": 1e9},
        "traffic.groups": [{"users": users, "path_m": path_m, "speed_mps": 10}],
        "probes.period_s": 0.1,
    }
    return run("train", scheduler, overrides=base | overrides)


@pytest.mark.parametrize(("hysteresis_db", "trigger_ms"), [(0, 0), (6, 0), (6, 2000)])
def test_a_group_hands_over_together_where_geometry_says(hysteresis_db, trigger_ms):
    handover = {"hysteresis_db": hysteresis_db, "time_to_trigger_ms": trigger_ms}
    result = ride([[50, 0], [400, 0]], handover=handover)
    x_m = np.arange(200, 400, 0.01)
    lead_db = 35 * np.log10(np.hypot(x_m, 30.5) / np.hypot(433 - x_m, 30.5))
    users = result.traces["users"]
    first_m = users[users["cell"] == 1].groupby("user")["x_m"].min()
    expected_m = x_m[lead_db > hysteresis_db][0] + trigger_ms / 100
    assert first_m.tolist() == pytest.approx([expected_m + 0.5] * 3, abs=0.6)
    assert (result.summary["handovers"], result.summary["ping_pongs"]) == (3, 0)


@pytest.mark.parametrize("trigger_ms", [40, 160, 256])
def test_a_time_to_trigger_is_not_rounded_to_the_step_of_movement(trigger_ms):
    def handover_s(trigger_ms):
        keys = {"handover.time_to_trigger_ms": trigger_ms, "probes.period_s": 0.001}
        result = ride([[214, 0], [300, 0]], users=1, duration_s=3, **keys)
        return result.traces["network"].query("handovers > 0")["time_s"].item()

    assert handover_s(trigger_ms) - handover_s(0) == pytest.approx(trigger_ms / 1e3, abs=0.0011)


def test_a_quick_return_is_a_ping_pong():
    summary = ride([[200, 0], [222, 0], [200, 0]], handover={"hysteresis_db": 0}).summary
    assert (summary["handovers"], summary["ping_pongs"]) == (6, 3)


def test_refusal_at_handover_is_a_drop_and_a_reserve_prevents_it():
    groups = [
        {"users": 3, "path_m": [[50, 0], [400, 0]], "speed_mps": 10},
        {"users": 4, "path_m": [[400, 50]], "speed_mps": 1},
    ]
    outcomes = [
        ride([], scheduler, **{"traffic.groups": groups})
        .traces["connections"]["outcome"]
        .value_counts()
        .to_dict()
        for scheduler in ("fixed-cap(max_users=6)", "fixed-cap(max_users=6, reserved=3)")
    ]
    assert outcomes == [{"ongoing": 6, "handover_drop": 1}, {"ongoing": 6, "blocked": 1}]


def test_a_reserve_of_resources_blocks_new_connections_only():
    full, half = (
        ride([[200, 0], [400, 0]], users=400, **{"handover.reserve": r}) for r in (1e-9, 0.5)
    )
    admitted = [(r.traces["connections"]["outcome"] != "blocked").sum() for r in (full, half)]
    assert admitted[1] == pytest.approx(admitted[0] / 2, abs=1)
    assert half.summary["handovers"] == admitted[1] > 10


@pytest.mark.parametrize("fading", [False, True])
def test_gains_and_interference_follow_the_walkers(fading):
    seen = []
    overrides = {
        "duration_s": 3,
        "mobility": {"model": "waypoint", "speed_mps": 5},
        "channel.fading": fading,
    }
    overrides |= {"channel.doppler_hz": 0, "channel.doppler_from_speed": False}
    overrides |= {"traffic.holding_s": 1e9}

    def look(now):
        seen.append((now.user, now.cell, now.point_m, now.gain, now.sent_mw, now.interference_mw))
        return {}

    result = run("enterprise", "im", overrides=overrides, probes=[Probe("look", look, 0.77)])
    deployment, faded = Deployment(result.scenario), {}
    assert result.summary["handovers"] > 5
    for user, cell, point_m, gain, sent_mw, interference_mw in seen:
        others = (np.arange(9) != cell[:, None])[..., None]
        assert interference_mw == pytest.approx((gain * sent_mw * others).sum(axis=1), 1e-6, 1e-18)
        for each, ratio in zip(user, gain / deployment.gain(point_m)[..., None], strict=True):
            assert ratio == pytest.approx(faded.setdefault(each, ratio) if fading else 1.0)


@pytest.mark.parametrize("scheduler", BUILT_IN)
def test_every_strategy_meets_the_same_moving_users(scheduler):
    overrides = {"duration_s": 3, "mobility": {"model": "waypoint", "speed_mps": 4}}
    overrides |= {"traffic.users_per_cell": 3, "traffic.outage_s": 1} | needs(scheduler)
    ours, reference = (run("enterprise", s, overrides=overrides) for s in (scheduler, "random"))
    both = ours.traces["users"].merge(reference.traces["users"], on=["time_s", "user"])
    assert len(both) > 20 and both["x_m_x"].equals(both["x_m_y"])
    assert ours.summary["handovers"] > 0 and ours.summary["throughput_mbps"] > 0


def test_walkers_on_a_path_keep_to_it_at_their_speed():
    mobility = {"model": "path", "path_m": [[5, 5], [65, 5]], "speed_mps": 2}
    users = run("enterprise", "im", overrides={"duration_s": 9.05, "mobility": mobility}).traces[
        "users"
    ]
    assert set(users["y_m"]) == {5} and users["x_m"].between(5, 65).all()
    assert users.groupby("user")["x_m"].diff().abs().median() == pytest.approx(2)


def test_the_simulated_outage_ratio_agrees_with_equation_7():
    """Riders circle one cell, so their gain is log-normal."""
    angle = np.linspace(0, 2 * np.pi, 361)
    circle_m = 1000 * np.column_stack([np.cos(angle), np.sin(angle)])
    overrides = {
        "layout.columns": 1,
        "radio.subchannels": 3,
        "channel": {"shadowing_db": 6, "decorrelation_m": 1},
        "traffic.outage_s": 1e9,
        "traffic.window_s": 0,
        "traffic.groups": [{"users": 4, "path_m": circle_m, "speed_mps": 100}],
        "mobility.step_ms": 100,  # Each step is a fresh draw.
        "probes.traces": [],
    }
    scheduler = "round-robin(period_s=100)+fixed-reuse(reuse=1)"
    runs = [ride([], scheduler, seed=seed, **overrides) for seed in range(8)]
    mean, ci95 = estimate([result.summary["unserved_pct"] / 100 for result in runs])
    sigma = 0.6 * np.log(10)
    gain = from_db(-34.5 - 35 * np.log10(np.hypot(1000, 30.5))) * np.exp(sigma**2 / 2)
    snr_per_connection = 1e4 / 4 / 3 / Deployment(runs[0].scenario).noise_mw
    law = LogNormalGain(gain, gain * np.sqrt(np.expm1(sigma**2)))
    expected = GroupCell(law, 250.0, 999.9, snr_per_connection).outage_ratio(np.array([4]))[0]
    assert abs(mean - expected) < 1.5 * ci95 < 0.2 * expected
