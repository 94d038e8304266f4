import numpy as np
import pytest

from rrmsim.simulator import load_scenario, run
from rrmsim.simulator.world.deployment import Deployment

FAST = {"mobility": {"model": "waypoint", "speed_mps": 33.3}}
STILL = {"channel.doppler_from_speed": False}
TRAIN = {"traffic.groups": [{"users": 1, "path_m": [[0, 0], [99, 0]], "speed_mps": 30}]}
CROWD = {"times_s": [0, 9], "users": 9, "path_m": [[0, 0], [90, 0]], "radius_m": 9, "walk": True}


@pytest.mark.parametrize(
    ("overrides", "told"),
    [
        ({"channel.doppler_hz": 55.6, "channel.fading_step_ms": 2}, "fading_step_ms (2) is too"),
        (FAST | {"channel.fading_step_ms": 5}, "too coarse for a Doppler of 222 Hz"),
        (FAST | STILL, "have 222 Hz, so they fade too slowly"),
        (TRAIN | STILL, "have 200 Hz"),
        ({"traffic.hotspots": [CROWD]} | STILL, "have 66.7 Hz"),
        (
            {"traffic.hotspots": [CROWD | {"path_m": [[0, 0]], "radius_m": [9, 54]}]} | STILL,
            "66.7 Hz",
        ),
        ({"channel.doppler_hz": 500}, "changes within a slot of 1 ms"),
        ({"channel": {"fading_step_khz": 600, "delay_spread_ns": 999}}, "fading_step_khz (600)"),
        (FAST | {"mobility.step_ms": 1000}, "set mobility.step_ms to 150 or less"),
        ({"radio.carrier_ghz": 4}, "changes only the Doppler"),
    ],
)
def test_what_would_spoil_a_result_is_told(overrides, told):
    (warning,) = Deployment(load_scenario("lte-macro", overrides)).warnings()
    assert told in warning


@pytest.mark.parametrize(
    "overrides",
    [
        FAST,
        FAST | {"channel.fading_step_ms": 1},
        FAST | STILL | {"channel.doppler_hz": 220},
        {"channel.delay_spread_ns": 9000, "channel.fading_step_khz": 180},
        {"radio.carrier_ghz": 4, "channel.loss_at_1m_db": 41},
    ],
)
def test_steps_that_are_as_fine_as_need_be_pass(overrides):
    assert Deployment(load_scenario("lte-macro", overrides)).warnings() == []


@pytest.mark.parametrize(("speed_mps", "step_ms"), [(1.4, 100), (5, 100), (15, 20)])
def test_the_default_step_of_movement_gives_what_a_quarter_of_it_does(speed_mps, step_ms):
    keys = {"duration_s": 3, "mobility": {"model": "waypoint", "speed_mps": speed_mps}}
    assert Deployment(load_scenario("enterprise", keys)).movement_step_ms == step_ms
    usual, fine = (
        np.mean(
            [
                [found["uncapped_mbps"], found["handovers"]]
                for found in (run("enterprise", seed=s, overrides=own).summary for s in (1, 2))
            ],
            axis=0,
        )
        for own in (keys, keys | {"mobility.step_ms": step_ms / 4})
    )
    assert usual[0] == pytest.approx(fine[0], rel=0.05)
    assert usual[1] == pytest.approx(fine[1], rel=0.15)  # of a few dozen
