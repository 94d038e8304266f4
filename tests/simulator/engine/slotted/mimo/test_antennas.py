import pickle
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from helpers import sent_in
from rrmsim.experiments import check
from rrmsim.schedulers import NetworkStrategy, Plan, SlotPlan
from rrmsim.simulator import InputError, Simulation, load_scenario, run
from rrmsim.simulator.scenario.limits import arrays_gb

SMALL = {  # on the preset `nr-urban`
    "duration_s": 0.1,
    "warmup_s": 0,
    "layout": {"cells": 1, "wrap": False, "power_dbm": 37},
    "mimo": {"rows": 1, "columns": 4, "user_antennas": 2},
    "radio.bandwidth_mhz": 5,
    "traffic.users_per_cell": 6,
}
ALONE = {  # on `enterprise`
    "mode": "slots",
    "layout": {"columns": 1, "rows": 1, "power_dbm": -20},
    "channel": {"shadowing_db": 0, "wall_loss_db": 0},
    "traffic": {"users_per_cell": 1, "holding_s": 1e9, "outage_s": 1e9},
    "duration_s": 0.01,
}
EDGE_DBM = -72  # at which `one_user` has about −3 dB on its strongest beam


def small(scheduler=None, seed=0, **keys):
    return run(load_scenario("nr-urban", SMALL), scheduler, seed=seed, overrides=keys).summary


def sent_by(scheduler=None, **keys):
    return sent_in(load_scenario("nr-urban", SMALL), scheduler, keys)


def at_the_lowest_mcs(slot):
    return SlotPlan(-slot.user, mcs=0)


def sinr_alone(keys):
    sent = sent_in(load_scenario("enterprise", ALONE), at_the_lowest_mcs, keys)
    return 10 ** (sent.sinr_db.to_numpy() / 10)


@pytest.mark.parametrize(
    ("mimo", "gain"),
    [
        ({"user_antennas": 4}, 4),
        ({"columns": 4}, 4),
        ({"rows": 4, "columns": 8, "polarisations": 2}, 64),
    ],
)
def test_without_fading_an_array_gains_exactly_its_size(mimo, gain):
    assert sinr_alone({"mimo": mimo}) == approx(gain * sinr_alone({}), rel=1e-4)


def test_two_antennas_have_the_gain_and_the_diversity_of_mrc():
    keys = {"channel": {"fading": True, "doppler_hz": 300, "delay_spread_ns": 3000}}
    keys |= {"mimo.user_antennas": 2, "duration_s": 1.5}
    relative = sinr_alone(keys) / sinr_alone({})[0]
    levels = [0.01, 0.1, 0.5, 0.9]
    assert relative.mean() == approx(2, rel=0.05)
    assert np.quantile(relative, levels) == approx(stats.gamma(2).ppf(levels), rel=0.2)


def test_one_port_and_one_antenna_change_nothing():
    one = {"rows": 1, "columns": 1, "polarisations": 1, "user_antennas": 1, "max_users": 4}
    plain, given = (
        run("lte-macro", overrides={"duration_s": 0.05} | keys) for keys in ({}, {"mimo": one})
    )
    assert all(
        given.summary[key] == plain.summary[key] for key in plain.summary if "cpu" not in key
    )
    assert plain.summary["mean_rank"] == plain.summary["mean_layers"] == 1


def test_the_summary_and_the_schedulers_view_agree_with_the_trace():
    seen = {}

    def watching(slot):
        copy = pickle.loads(pickle.dumps(slot))
        seen.update(
            {
                (slot.number[0, 0], *row): rank
                for row, rank in zip(slot.user, copy.rank[:, 0], strict=True)
            }
        )
        return slot.rate_kbps / slot.average_kbps

    keys = {"mimo": {"user_antennas": 4, "max_rank": 4}, "layout.power_dbm": 15}
    sent, summary = sent_by(watching, **keys), small(watching, **keys)
    first = (
        sent[sent.tries == 1]
        .groupby(["slot", "user"])
        .subchannel.agg(lambda k: len(k) / k.nunique())
    )
    assert first.to_dict() == {at: seen[at] for at in first.index} and first.nunique() > 2
    assert summary["mean_rank"] == approx(first.mean())
    depth = sent.groupby(["slot", "cell", "subchannel"]).layer
    assert summary["mean_layers"] == approx(depth.size().mean()) and depth.size().max() == 8
    assert (depth.max() == depth.size() - 1).all() and summary["resource_use_pct"] == approx(100)
    assert sent.groupby(["slot", "cell", "subchannel"]).power_mw.sum().to_numpy() == approx(
        10**1.5 / 6
    )


def test_a_block_keeps_its_rank_and_its_bits_count_the_layers():
    keys = {"mimo": {"user_antennas": 4, "max_rank": 4}, "channel.doppler_hz": 100}
    keys |= {"slots.harq_processes": 1, "layout.power_dbm": 20}
    sent = sent_by(**keys).groupby(["user", "slot"])
    blocks = sent.agg(tries=("tries", "max"), rank=("subchannel", lambda k: len(k) / k.nunique()))
    change = blocks.groupby("user")["rank"].diff()
    assert not change[blocks.tries > 1].any() and change[blocks.tries == 1].any()
    near = {
        "radio.standard": "lte",
        "layout.power_dbm": 30,
        "mimo": {"columns": 4, "polarisations": 2},
    }
    near_mbps = [
        run("enterprise", "max-rate", overrides=ALONE | near | {"mimo.user_antennas": n}).summary[
            "uncapped_mbps"
        ]
        for n in (1, 2, 4)
    ]
    assert near_mbps == approx([36.696, 73.392, 146.784])  # TS 36.213's largest block on 10 MHz


def test_users_join_in_the_order_of_their_priorities():
    keys = {
        "mimo": {"max_overlap": 1, "max_users": 3, "max_rank": 1},
        "slots.max_retransmissions": 0,
    }
    sent = sent_by(at_the_lowest_mcs, **keys)
    everyone = sent_by("round-robin", **keys).groupby("cell").user.unique()
    for (cell, *_), own in sent.groupby(["cell", "slot", "subchannel"]):
        assert own.sort_values("layer").user.tolist() == sorted(everyone[cell])[:3]


def test_users_whose_channels_are_alike_are_kept_apart():
    layers = [small(**{"mimo.max_overlap": most})["mean_layers"] for most in (0, 0.3, 0.6, 1)]
    assert layers[0] <= 2 < layers[1] < layers[2] < layers[3]
    assert (
        small(**{"mimo.max_overlap": 0})["uncapped_mbps"]
        == small(**{"mimo.max_users": 1})["uncapped_mbps"]
    )


def test_a_user_at_the_edge_of_range_is_not_paired_out_of_it():
    users = [{"x_m": 1, "y_m": 1}, {"x_m": 12, "y_m": 8}]
    keys = ALONE | {"traffic.users_per_cell": 0, "radio.standard": "lte", "duration_s": 0.05}
    keys |= {"mimo": {"columns": 8, "max_users": 2}, "traffic.fixed_users": users}
    weakest_db = sent_in("enterprise", "round-robin", keys | {"mimo.max_users": 1}).sinr_db.min()
    keys |= {"layout.power_dbm": -20 - weakest_db - 6.5}  # CQI 1 needs −8 dB.
    paired = (
        sent_in("enterprise", "round-robin", keys | {"mimo.max_overlap": most})
        for most in (0.99, 1)
    )
    assert [sent.layer.max() for sent in paired] == [0, 1]


def test_the_cell_plans_with_what_pairing_leaves():
    """So blocks get through even without the outer loop."""
    keys = {"layout.sectors": 1, "link.outer_loop": False, "channel.doppler_hz": 0}
    summary = small(
        **keys, **{"mimo.user_antennas": 1, "mimo.max_overlap": 1, "layout.power_dbm": 30}
    )
    assert summary["mean_layers"] == 4 and summary["block_error_pct"] < 5


def test_a_retransmission_shares_its_power_with_no_more_layers_than_before():
    flow = {"kind": "poisson", "packets_per_s": 300, "packet_bytes": 300}
    sent = sent_by(duration_s=0.4, **{"traffic.flow": flow, "slots.harq_processes": 1})
    sent["depth"] = sent.groupby(["slot", "cell", "subchannel"]).layer.transform("size")
    blocks = sent.groupby(["user", "slot"])[["tries", "depth"]].max()
    first_depth = blocks.depth.where(blocks.tries == 1).ffill()
    again = blocks.tries > 1
    assert again.sum() > 30 and blocks.depth[again].max() > 2
    assert (blocks.depth <= first_depth).all()


def one_user(scheduler, power_dbm, **mimo):
    keys = {"duration_s": 1, "layout.power_dbm": power_dbm, "channel.fading": True}
    keys |= {"radio": {"standard": "nr", "bandwidth_mhz": 5}, "channel.doppler_hz": 5}
    keys |= {"cqi": {"period_ms": 2, "delay_ms": 0, "averaging": 1}, "traffic.users_per_cell": 0}
    keys |= {"mimo": {"columns": 4, "polarisations": 2, "user_antennas": 4} | mimo}
    keys["traffic.fixed_users"] = [{"x_m": 12, "y_m": 8}]
    return run(load_scenario("enterprise", ALONE), scheduler, overrides=keys).summary


def test_the_rank_follows_a_planned_power():
    planned = one_user(lambda slot: SlotPlan(1.0, slot.power_limit_mw / 100), EDGE_DBM + 26)
    given, loud = (one_user("round-robin", EDGE_DBM + db) for db in (6, 26))
    assert planned["uncapped_mbps"] == approx(given["uncapped_mbps"], rel=0.1)
    assert planned["mean_rank"] < 1.5 < loud["mean_rank"]


def test_at_the_edge_further_ranks_cost_nothing():
    one, four = (one_user("round-robin", EDGE_DBM, max_rank=most) for most in (1, 4))
    assert four["uncapped_mbps"] > 0.98 * one["uncapped_mbps"] > 0


def test_cells_that_send_nothing_hold_no_matrix():
    class Sleepers(NetworkStrategy):
        period_s: float = 0.02

        def plan(self, network):
            return Plan(asleep=np.arange(len(network.cells)) >= 3)

    keys = {"layout": {"cells": 3, "wrap": True}, "warmup_s": 0.05, "traffic.users_per_cell": 2}
    keys |= {"mimo": {"columns": 1, "polarisations": 1, "user_antennas": 4}}
    two, every = (
        small(Sleepers(), **keys, **{"mimo.matrix_interferers": count})["uncapped_mbps"]
        for count in (2, 8)
    )
    assert two == approx(every, rel=0.03)


def test_irc_and_a_second_antenna_each_carry_more():
    ports = {"rows": 1, "columns": 1, "polarisations": 1}
    kinds = {"user_antennas": 1}, {"receiver": "mrc"}, {"receiver": "irc"}
    one, mrc, irc = (small(mimo=ports | own, duration_s=0.5)["geomean_kbps"] for own in kinds)
    assert 1.05 * one < mrc < irc / 1.05


def test_reports_hold_beside_a_neighbour_that_is_far_above_the_noise():
    keys = {"layout": {"columns": 2, "power_dbm": 80}, "channel.fading": True}
    keys |= {"mimo": {"columns": 2, "user_antennas": 4}, "traffic.users_per_cell": 10}
    simulation = Simulation(load_scenario("enterprise", ALONE), "round-robin", overrides=keys)
    simulation.advance(0.005)
    sinr = simulation.network.slot.sinr
    assert np.isfinite(sinr).all() and sinr.min() > 100


def test_shares_get_one_beam_and_a_warning():
    keys = {"traffic.demand_kbps": 3000, "mimo.user_antennas": 1}
    with pytest.warns(UserWarning, match="one layer to one user"):
        beamed = small("demand-share", **keys)
    plain = small("demand-share", **keys, **{"mimo.columns": 1, "mimo.polarisations": 1})
    assert beamed["mean_layers"] == 1 and beamed["uncapped_mbps"] > 1.3 * plain["uncapped_mbps"]


@pytest.mark.parametrize(
    "finer",
    [
        {"channel.fading_step_ms": 0.5},
        {"channel.fading_step_khz": 1},
        {"mimo.matrix_interferers": 8},
    ],
)
def test_a_finer_step_changes_little(finer):
    keys = {
        "layout": {"cells": 3, "wrap": True},
        "traffic.users_per_cell": 4,
        "radio.group_size": 4,
    }
    usual, fine = (small(**keys, **own, duration_s=0.2)["cell_bps_hz"] for own in ({}, finer))
    assert usual == approx(fine, rel=0.04) and usual != fine


def test_a_move_leaves_the_fading_where_it_was():
    def sinr_db(speed_mps):
        keys = {"mobility": {"model": "waypoint", "speed_mps": speed_mps, "step_ms": 5}}
        return sent_by(at_the_lowest_mcs, **keys, duration_s=0.02).sinr_db.to_numpy()

    slow, slower = sinr_db(2e-3), sinr_db(1e-3)
    assert slow == approx(slower, abs=0.1) and (slow != slower).any()


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"mode": "fluid"}, 'mimo needs mode = "slots"'),
        ({"mimo.rows": 5}, "80 ports, over the limit of 64"),
        ({"tiers.a.mimo": {"columns": 64, "polarisations": 2}}, "tiers.a.mimo.*128 ports"),
        ({"mimo.user_antennas": 3}, "user_antennas"),
        ({"layout.cells": 469, "radio.bandwidth_mhz": 100}, "GB with its antenna arrays.*fewer"),
        ({"cqi.delay_ms": 1e5}, "GB with its antenna arrays"),
    ],
)
def test_what_cannot_run_is_refused_at_once(keys, told):
    with pytest.raises(InputError, match=told):
        check("nr-urban", keys)


def test_a_tier_alone_may_have_ports_but_not_in_fluid_mode():
    keys = {"duration_s": 0.02, "tiers.pico.mimo": {"columns": 4, "max_users": 2}}
    with pytest.raises(InputError, match="every tier's"):
        run("hetnet", overrides=keys)
    sent = sent_in("hetnet", "proportional-fair", keys | {"mode": "slots"})
    assert sent[sent.cell < 9].layer.max() == 0 and sent.layer.max() == 1


def test_the_estimate_of_memory_is_about_right():
    scenario = load_scenario("nr-urban", {"layout.cells": 3, "duration_s": 0.001, "warmup_s": 0})
    Simulation(scenario).finish()  # loads the kernels
    tracemalloc.start()
    try:
        Simulation(scenario).finish()
        peak_gb = tracemalloc.get_traced_memory()[1] / 1e9
    finally:
        tracemalloc.stop()
    assert 0.5 < arrays_gb(scenario, 9, 90) / peak_gb < 2
