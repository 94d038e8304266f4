import tracemalloc

import pytest

from rrmsim.simulator import InputError, Simulation, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment

KEYS = {"mode": "slots", "duration_s": 1, "layout.rows": 1, "traffic.holding_s": 1e9}
KEYS |= {"scheduler": "proportional-fair", "probes.traces": []}
FILES = {"kind": "ftp", "model": 1, "files_per_s": 1e4}


def poisson(packet_bytes, demand_kbps, **more):
    flow = {"kind": "poisson", "packet_bytes": packet_bytes, **more}
    return KEYS | {"traffic.flow": flow, "traffic.demand_kbps": demand_kbps}


def load(keys):
    return Deployment(load_scenario("enterprise", keys)).packet_load


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        (poisson(1, 1e5), "GB with its queues.*queue_bytes"),
        (poisson(1, 1e9), "events with its packets"),
        (KEYS | {"duration_s": 99, "traffic.flow": FILES}, "users, over the limit"),
    ],
)
def test_too_many_packets_are_refused_at_once(keys, why):
    with pytest.raises(InputError, match=why):
        load(keys)


def test_the_rate_of_packets_counts_every_kind_of_user():
    crowd = {"times_s": [0, 9], "users": 30, "path_m": [[9, 9]], "radius_m": 3, "flow": "voip"}
    video = {"x_m": 9, "y_m": 5, "flow": {"kind": "xr", "rate_mbps": 0.1}}
    keys = poisson(100, 20) | {"traffic.hotspots": [crowd], "traffic.fixed_users": [video]}
    assert load(keys).per_s == pytest.approx(24 * 25 + 30 * 28.125 + 60)


@pytest.mark.parametrize("more", [{}, {"queue_bytes": 50_000}])
def test_the_estimate_for_an_overload_is_within_a_factor_of_two(more):
    keys = poisson(20, 2500, **more) | {"duration_s": 0.4}
    run("enterprise", overrides=keys | {"duration_s": 0.01})  # Loads what any run needs.
    simulation = Simulation("enterprise", overrides=keys)
    tracemalloc.start()
    try:
        simulation.finish()
        peak_gb = tracemalloc.get_traced_memory()[1] / 1e9
    finally:
        tracemalloc.stop()
    assert 0.5 < load(keys).state_gb / peak_gb < 2


def test_an_overload_that_was_not_foreseen_stops_the_run(monkeypatch):
    keys = poisson(20, 500) | {"scheduler": "max-rate", "duration_s": 3}
    monkeypatch.setattr("rrmsim.simulator.scenario.limits.MAX_STATE_GB", 0.02)
    assert load(keys).state_gb < 0.01
    with pytest.raises(InputError, match="GB with its queues"):
        run("enterprise", overrides=keys)
