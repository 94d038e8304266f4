import numpy as np
import pytest

from rrmsim.simulator import Probe, run
from rrmsim.simulator.world import deployment
from rrmsim.simulator.world.propagation import gains

TRACKS = "id,t,x,y\na,0,4,6.5\na,3,64,6.5\nb,0.5,60,33\nb,1.5,12,33\nb,2,12,20"
KEYS = {"duration_s": 2.5, "traffic.users_per_cell": 0, "channel.shadowing_db": 0}


def where(now):
    return {"user": now.user, "cell": now.cell, "x_m": now.point_m[:, 0]}


@pytest.mark.parametrize("end_s", [0.5, 1.5, 2])
def test_a_user_reaches_the_end_of_its_track_before_it_leaves(file, end_s):
    track = file(f"id,t,x,y\na,0,4,6.5\na,{end_s},9,6.5")
    keys = KEYS | {"mobility": {"trace": track, "step_ms": 100}}
    result = run("enterprise", "round-robin", overrides=keys, probes=[Probe("at", where, 0.25)])
    assert result.traces["connections"]["x_m"].item() == pytest.approx(9)
    assert result.traces["at"]["time_s"].max() == end_s


@pytest.mark.parametrize("mode", ["fluid", "slots"])
def test_each_track_is_a_user_while_it_lasts(file, mode):
    trace = {"path": file(TRACKS), "demand_kbps": 99}
    keys = KEYS | {"mode": mode, "mobility.trace": trace}
    result = run("enterprise", "round-robin", overrides=keys, probes=[Probe("at", where, 0.25)])
    calls = result.traces["connections"].sort_values("user")
    assert calls[["arrival_s", "end_s", "demand_kbps", "outcome"]].to_numpy().tolist() == [
        [0, 2.5, 99, "ongoing"],
        [0.5, 2, 99, "completed"],
    ]
    first = result.traces["at"].query("user == 0")
    assert (first["x_m"] - 4).tolist() == pytest.approx((20 * first["time_s"]).tolist(), abs=2.01)
    assert first["cell"].drop_duplicates().tolist()[:2] == [0, 1]
    assert calls["throughput_kbps"].min() > 50 and result.summary["handovers"] >= 3


def test_every_strategy_meets_the_same_users_and_a_stored_run_repeats(file, tmp_path):
    keys = KEYS | {"traffic.users_per_cell": 1, "mobility.trace": (path := file(TRACKS))}
    first = run("enterprise", "max-rate", overrides=keys, out=tmp_path / "out")
    path.unlink()
    same, other = (run(tmp_path / "out/scenario.toml", name) for name in (None, "im"))
    assert same.summary["uncapped_mbps"] == first.summary["uncapped_mbps"]
    users = [
        each.traces["connections"].sort_values("user")[["arrival_s", "x_m"]]
        for each in (first, other)
    ]
    assert len(users[0]) >= 11 and np.array_equal(*users)


def test_gains_in_pieces_change_nothing(monkeypatch):
    keys = {"duration_s": 2, "mobility": {"model": "waypoint", "speed_mps": 9}}
    whole = run("enterprise", "max-rate", overrides=keys).summary
    monkeypatch.setattr(deployment, "_CACHED_LINKS", 200)
    monkeypatch.setattr(gains, "_LINKS_AT_ONCE", 90)
    parted = run("enterprise", "max-rate", overrides=keys).summary
    assert parted["handovers"] == whole["handovers"] > 9
    assert parted["uncapped_mbps"] == pytest.approx(whole["uncapped_mbps"], rel=1e-3)
