from pathlib import Path

import pytest

from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment


@pytest.fixture(autouse=True)
def capture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("call.csv").write_text("time_s,bytes\n0,200\n0.02,200")
    Path("call.toml").write_text("extends = 'lte-macro'\ntraffic.flow = { path = 'call.csv' }")


@pytest.mark.parametrize(
    ("source", "overrides"),
    [
        ("call.toml", {}),
        ("lte-macro", {"traffic.flow.path": "call.csv"}),
        ("lte-macro", {"traffic.flow.model": 1, "traffic": {"flow": {"path": Path("call.csv")}}}),
        (load_scenario("lte-full-buffer"), {"traffic.flow": {"path": "call.csv"}}),
    ],
)
def test_a_path_is_played_whatever_kind_the_flow_inherits(source, overrides):
    found = Deployment(scenario := load_scenario(source, overrides | {"layout.cells": 1}))
    assert found.sources.mean_kbps(scenario.traffic.flow) == pytest.approx(80)


def test_a_bare_kind_outlasts_further_keys():
    overrides = {"traffic.flow": "voip", "traffic.flow.delay_budget_ms": 30}
    flow = load_scenario("nr-xr", overrides).traffic.flow
    assert (flow.kind, flow.delay_budget_ms, flow.drop_late) == ("voip", 30, False)


@pytest.mark.parametrize(
    ("source", "overrides", "told"),
    [
        ("call.toml", {"traffic.flow.kind": "voip"}, "traffic.flow.path has no effect"),
        (
            "lte-macro",
            {"traffic.flow.kind": "voip", "traffic.flow.path": "call.csv"},
            "traffic.flow.path has no effect here: traffic.flow.kind is 'voip'",
        ),
        ("lte-mixed", {"traffic.flow.path": "call.csv"}, "every user has a flow of its own"),
        (
            "lte-macro",
            {"traffic.classes": [{}, {"flow": {"kind": "xr", "path": "call.csv"}}]},
            "traffic.classes[1].flow.path has no effect",
        ),
    ],
)
def test_a_path_that_is_not_played_is_told(source, overrides, told):
    (warning,) = Deployment(load_scenario(source, overrides | {"layout.cells": 1})).warnings()
    assert told in warning


def test_a_budget_under_the_latency_is_warned_of_and_files_have_a_demand():
    late = {"traffic.flow": {"kind": "poisson", "delay_budget_ms": 2}}
    assert "all its packets are late" in Deployment(load_scenario("lte-macro", late)).warnings()[0]
    files = {
        "traffic": {"flow": {"kind": "ftp", "model": 1}, "users_per_cell": 0, "demand_kbps": 9}
    }
    assert "traffic.demand_kbps" not in Deployment(load_scenario("lte-macro", files)).unused_keys()
