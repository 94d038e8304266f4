import numpy as np
import pytest

from rrmsim.experiments.studies.packets import theory as packets_theory
from rrmsim.experiments.studies.packets.ns3 import at_snr
from rrmsim.models.link.transport_blocks import block_error, information
from rrmsim.models.units import from_db
from rrmsim.simulator import Probe, load_scenario, run
from rrmsim.simulator.world.link_curves import make_block_link

# This CQI is too bold: every first try fails, and every second gets through.
BOLD = at_snr(8.6) | {"link.gap_db": -2, "duration_s": 0.06}


@pytest.mark.parametrize("under_db", [1, 4, 7])
def test_soft_combining_agrees_with_its_closed_form(under_db):
    expected, ours = packets_theory.harq_share(under_db, 0, 100)
    assert ours == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("under_db", [1, 4.5, 7, 10])
def test_incremental_redundancy_agrees_with_its_closed_form(under_db):
    expected, ours = packets_theory.harq_share(under_db, 0, 60, "incremental")
    assert ours == pytest.approx(expected, rel=0.02)
    assert under_db < 4 or expected > 1.15 * packets_theory.harq_share(under_db, 0, 0.01)[0]


def test_a_try_brings_no_more_than_the_bits_of_its_modulation():
    link = make_block_link(load_scenario("nr-xr"))
    assert [information(link, mcs, 1e9) for mcs in (0, 5, 11, 27)] == [2, 4, 6, 8]


@pytest.mark.parametrize(("processes", "round_trip_ms"), [(8, 8), (2, 5), (16, 3)])
def test_repeats_go_first_after_the_round_trip_in_limited_processes(processes, round_trip_ms):
    slots = {"harq_processes": processes, "round_trip_ms": round_trip_ms}
    grid = run("enterprise", "round-robin", overrides=BOLD | {"slots": slots}).traces["grid"]
    tries = grid.groupby((1e3 * grid["time_s"]).round())["tries"].max().to_dict()
    assert tries == {
        ms: 1 + ms // round_trip_ms % 2 for ms in range(60) if ms % round_trip_ms < processes
    }


@pytest.mark.parametrize(("budget", "lost_pct"), [({"delay_budget_ms": 500}, 100), ({}, 0)])
def test_a_block_that_is_given_up_is_lost_only_to_a_flow_with_a_budget(budget, lost_pct):
    flow = {"kind": "poisson", "packets_per_s": 200, **budget}
    overrides = BOLD | {"slots.max_retransmissions": 0, "traffic.flow": flow}
    summary = run("enterprise", "round-robin", overrides=overrides).summary
    assert (summary["block_error_pct"], summary["uncapped_mbps"]) == (100, 0)
    assert summary["lost_pct"] == pytest.approx(lost_pct, abs=10)


@pytest.mark.parametrize("target", [0.1, 0.02])
def test_the_outer_loop_holds_its_target_under_fading(target):
    overrides = {"duration_s": 3, "warmup_s": 1, "traffic.flow": "full-buffer", "layout.cells": 3}
    result = run("lte-macro", overrides=overrides | {"link.outer_loop_target": target})
    assert result.summary["block_error_pct"] == pytest.approx(100 * target, rel=0.2)


def test_errors_follow_a_plain_eesm_of_what_all_cells_sent():
    """The probe stands on each slot's true gains, and the grid says who sent where."""
    gains = {}

    def look(now):
        gains[round(1e3 * now.time_s - 0.5, 3)] = dict(zip(now.user, now.gain, strict=True))
        return {}

    overrides = {
        "duration_s": 0.1,
        "layout.cells": 3,
        "channel.fading_step_khz": 540,  # The probe sees one gain for each subchannel.
        "link": {"outer_loop": False, "gap_db": 1},
        "slots": {"max_retransmissions": 1, "round_trip_ms": 500},
        "slots.harq_processes": 64,
        "traffic": {"holding_s": 1e9, "flow": "full-buffer", "users_per_cell": 4},
        "warmup_s": 0.02,
    }
    expected, counted = [], []
    for seed in range(3):
        result = run(
            "lte-macro",
            "proportional-fair",
            seed=seed,
            overrides=overrides,
            probes=[Probe("look", look, 0.0005)],
        )
        link, grid = make_block_link(result.scenario), result.traces["grid"]
        noise_mw, power_mw = from_db(-174 + 9) * 50 * 180e3, from_db(46.0)
        errors = []
        for time_s, slot in grid.groupby("time_s"):
            sent = np.zeros((9, 17))
            sent[slot["cell"], slot["subchannel"]] = power_mw
            for (user, cell, mcs), own in slot.groupby(["user", "cell", "mcs"]):
                heard = (gains[round(1e3 * time_s)][user] * sent)[:, own["subchannel"]]
                sinr = heard[cell] / (heard.sum(axis=0) - heard[cell] + noise_mw)
                blocks, beta = link.group_blocks[own["subchannel"]], link.beta[mcs]
                effective = -beta * np.log(
                    np.average(np.exp(-sinr / beta), weights=blocks) + 1e-300
                )
                errors.append(block_error(link, mcs, link.bits[mcs, blocks.sum()], effective))
        expected.append(100 * np.mean(errors))
        counted.append(result.summary["block_error_pct"])
    assert np.mean(counted) == pytest.approx(np.mean(expected), abs=1.5) and np.mean(counted) > 5


@pytest.mark.parametrize(("interference", "gains"), [("measured", True), ("pilots", False)])
def test_only_measured_reports_notice_that_the_neighbours_are_idle(interference, gains):
    def mbps(others):
        users = [{"x_m": 22, "y_m": 6}, *[{"x_m": 40, "y_m": 6}] * others]
        overrides = {"mode": "slots", "duration_s": 1, "layout": {"rows": 1, "columns": 2}}
        overrides |= {
            "link.outer_loop": False,
            "cqi.interference": interference,
            "channel.shadowing_db": 0,
        }
        overrides["traffic"] = {"users_per_cell": 0, "holding_s": 1e9, "fixed_users": users}
        overrides["layout.power_dbm"] = 0
        return run("enterprise", "round-robin", overrides=overrides).traces["connections"][
            "uncapped_kbps"
        ][0]

    assert (mbps(0) > 1.5 * mbps(1) > 0) == gains
