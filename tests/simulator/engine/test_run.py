import weakref

import pytest

from helpers import FEMTO, short
from rrmsim.simulator import Probe


def outcome(result):
    return {key: value for key, value in result.summary.items() if not key.endswith("cpu_s")}


@pytest.mark.parametrize("arrivals", ["replacement", "poisson"])
def test_one_seed_gives_every_strategy_the_same_users_and_fading(arrivals):
    overrides = {"traffic.arrivals": arrivals, "traffic.holding_s": 3, "traffic.outage_s": 1.5}
    probe = Probe("gain", lambda now: {"user": now.user, "gain": now.gain[:, 0, 3]})
    first, *others = (short(s, 4, [probe], **overrides, **{"channel.fading": True}) for s in FEMTO)
    assert first.summary["outages"] > 0
    for other in others:
        both = first.traces["connections"].merge(
            other.traces["connections"], on="user", how="outer"
        )
        for column in ("x_m", "y_m", "arrival_s"):
            assert both[f"{column}_x"].equals(both[f"{column}_y"])
        done = both[(both["outcome_x"] == "completed") & (both["outcome_y"] == "completed")]
        assert len(done) > 20 and done["end_s_x"].equals(done["end_s_y"])
        gains = first.traces["gain"].merge(other.traces["gain"], on=["time_s", "user"])
        assert len(gains) > 100 and gains["gain_x"].equals(gains["gain_y"])


def test_a_run_repeats_exactly_and_leaves_nothing_behind():
    first = outcome(short("coraa"))
    assert outcome(short("coraa", seed=1))["unserved_pct"] != first["unserved_pct"]
    assert outcome(short("coraa")) == first


def test_a_run_frees_its_state_when_it_ends():
    states = []
    short("im", 1, [Probe("look", lambda now: states.append(weakref.ref(now._network)) or {})])
    assert [state() for state in states] == [None]
