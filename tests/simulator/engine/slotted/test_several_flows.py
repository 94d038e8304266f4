import numpy as np
import pytest

from helpers import sent_in
from rrmsim.experiments.studies.packets.ns3 import at_snr
from rrmsim.schedulers import Plan, SlotPlan
from rrmsim.simulator import InputError, Simulation, StrategyError, load_scenario, run

VOICE_AND_DOWNLOAD = ["voip", "full-buffer"]
SMALL = {"kind": "poisson", "packets_per_s": 100, "packet_bytes": 20}


def one_user(flows, scheduler, duration_s=1.0, snr_db=40, **more):
    overrides = at_snr(snr_db) | {"traffic.flow": flows, "duration_s": duration_s}
    return run("enterprise", scheduler, overrides=overrides | {"probes.traces": ["packets"]} | more)


def bold_db(slot):
    """An offset under which a third of the blocks fail."""
    return slot.rng.choice([0, 0, 9])


def test_voice_beside_its_users_download_is_on_time_with_m_lwdf():
    overrides = {"traffic.flow": VOICE_AND_DOWNLOAD, "duration_s": 2, "layout.cells": 1}
    summary = run("lte-macro", "m-lwdf", overrides=overrides).summary
    assert summary["late_pct"] < 2 and summary["packets"] > 1000
    assert summary["resource_use_pct"] > 99


def test_each_flow_is_a_row_with_its_own_budget_weight_and_demand():
    flows = [{"kind": "voip", "weight": 3}, "full-buffer"]
    simulation = Simulation("enterprise", "m-lwdf", overrides=at_snr(40) | {"traffic.flow": flows})
    simulation.advance(0.01)
    slot = simulation.network.slot
    shown = np.hstack([slot.user, slot.flow, slot.delay_budget_ms, slot.weight, slot.demand_kbps])
    demand_kbps = simulation.scenario.traffic.demand_kbps
    assert shown == pytest.approx(
        np.array([[0, 0, 50, 3, 8.4], [0, 1, np.inf, 1, demand_kbps]]), rel=0.01
    )
    assert simulation.network.cells[0].demand_kbps == pytest.approx(slot.demand_kbps.sum())
    simulation.apply(Plan(weights={0: [5, 7]}))
    assert slot.weight[:, 0].tolist() == [5, 7]
    with pytest.raises(StrategyError, match="one for each of its 2 flow"):
        simulation.apply(Plan(weights={0: [1, 2, 3]}))


@pytest.mark.parametrize("scheduler", ["proportional-fair", "demand-share(fill=true)"])
def test_weights_share_one_users_rate_and_lose_none_of_it(scheduler):
    overrides = at_snr(40) | {"traffic.flow": [{"weight": 3}, {}], "duration_s": 2}
    simulation = Simulation("enterprise", scheduler, overrides=overrides)
    simulation.advance(2)
    heavy, light = simulation.network.slot.average_kbps[:, 0]
    assert heavy / light == pytest.approx(3, rel=0.02)
    assert simulation.finish().summary["uncapped_mbps"] == pytest.approx(17.568)


def test_one_block_carries_them_without_padding(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,bytes\n0,40\n1000,1")
    flows = [{"path": tmp_path / "t.csv", "offset_s": 0}] * 3
    sent = sent_in(
        "enterprise", "round-robin", at_snr(40) | {"traffic.flow": flows, "duration_s": 0.01}
    )
    assert len(sent) == 1
    assert one_user(flows, "round-robin", 0.01).traces["packets"].delay_ms.tolist() == [3] * 3
    assert one_user([SMALL, "full-buffer"], "m-lwdf").summary["uncapped_mbps"] == pytest.approx(
        17.568
    )


def test_a_further_flow_has_packets_of_its_own_and_leaves_the_firsts_alone():
    alone, both = (one_user(flows, "m-lwdf").traces["packets"] for flows in (SMALL, [SMALL] * 2))
    first, second = (both[both.flow_index == n].arrival_s.tolist() for n in (0, 1))
    assert first == alone.arrival_s.tolist() and len(set(first) & set(second)) < 3 < len(second)


@pytest.mark.parametrize("repeats_first", [True, False])
def test_a_muted_flow_gets_no_bits_through_its_users_other_flow(repeats_first):
    def muted_now_and_then(slot):
        muted = (slot.flow == 1) & (slot.number % 20 >= 5)
        return SlotPlan(
            np.where(muted, -np.inf, 1.0), offset_db=bold_db(slot), repeats_first=repeats_first
        )

    busy = SMALL | {"packets_per_s": 500}
    result = one_user([busy, busy], muted_now_and_then, snr_db=10, **{"slots.latency_ms": 0})
    packets = result.traces["packets"].dropna()
    phase = (1e3 * packets.arrival_s + packets.delay_ms).round() % 20
    assert result.summary["block_error_pct"] > 20 and result.summary["undelivered_pct"] < 10
    assert phase[packets.flow_index == 1].max() <= 4 < phase[packets.flow_index == 0].max()


@pytest.mark.parametrize(
    ("orders", "as_alone"),
    [
        ({"mcs": [[20], [4]]}, {"mcs": 4}),
        ({"mcs": [[-1], [2]]}, {"mcs": 2}),
        ({"mcs": [[28], [-1]]}, {}),
        ({"offset_db": [[9], [-3]]}, {"offset_db": -3}),
        ({"mcs": [[-1], [28]], "offset_db": [[2], [-9]]}, {"offset_db": 2}),
    ],
)
def test_a_block_gets_the_lowest_mcs_of_its_flows(orders, as_alone):
    def mcss(flows, own):
        def halves(slot):
            return SlotPlan((np.arange(12) < 6) == slot.flow, **own)

        overrides = at_snr(14) | {"traffic.flow": flows, "duration_s": 0.005}
        return set(sent_in("enterprise", halves, overrides).mcs)

    assert mcss([{}, {}], orders) == mcss({}, as_alone)


def test_a_download_cannot_hide_that_its_users_call_is_starved():
    summary = one_user(VOICE_AND_DOWNLOAD, lambda slot: np.where(slot.flow, 1, -np.inf), 2).summary
    assert summary["starved_pct"] == summary["voip_starved_pct"] == 100
    assert summary["full_buffer_starved_pct"] == 0 and summary["unserved_pct"] >= 80


def test_a_block_that_is_given_up_is_lost_only_to_the_flow_with_a_budget():
    flows = [SMALL | {"delay_budget_ms": 500}, SMALL]
    more = {"slots.max_retransmissions": 0}
    packets = one_user(
        flows, lambda slot: SlotPlan(1.0, offset_db=bold_db(slot)), 3, 10, **more
    ).traces["packets"]
    lost = (
        packets[packets.arrival_s < 2.5]
        .groupby("flow_index")
        .delay_ms.apply(lambda ms: ms.isna().mean())
    )
    assert lost[0] > 0.1 and lost[1] == 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"traffic.flow": []}, "traffic.flow"),
        ({"traffic.flow": ["voip", {"kind": "ftp", "model": 1}]}, "no other flow beside it"),
        ({"traffic.flow": ["voip", {"wieght": 1}]}, r"traffic.flow\[1\].wieght.*weight"),
        ({"traffic.flow": ["voip", "voice"]}, r"traffic.flow\[1\].kind is 'voice'"),
        ({"traffic.flow": ["voip", "xr"], "traffic.flow.weight": 2}, "is a list here"),
    ],
)
def test_a_wrong_list_of_flows_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("lte-macro", overrides)
