"""A slot scheduler's word holds, and it sees what a base station knows."""

import copy

import numpy as np
import pytest

from helpers import FULL_CELLS, sent_in
from rrmsim.experiments.studies.packets.ns3 import at_snr
from rrmsim.models.units import from_db, to_db
from rrmsim.schedulers import Plan, SlotPlan, SlotScheduler
from rrmsim.simulator import Simulation, StrategyError, load_result, run

# This CQI is too bold: every first try fails, and every second gets through.
BOLD = at_snr(8.6) | {"link.gap_db": -2, "duration_s": 0.1}
FLAT = FULL_CELLS | {"channel.fading": False}


def fair(slot):
    return slot.rate_kbps / slot.average_kbps


def watched(scheduler, overrides, preset="enterprise"):
    """What was sent, and a copy of each slot that the scheduler saw."""
    seen = []

    def watching(slot):
        seen.append(copy.deepcopy(slot))
        return scheduler(slot)

    return sent_in(preset, watching, overrides), seen


@pytest.mark.parametrize("repeats_first", [True, False])
def test_nothing_is_sent_where_the_priority_is_minus_infinity(repeats_first):
    def is_muted(number, user, subchannel):
        return (number % 5 == 0) | ((user % 2 == 0) != (subchannel < 4))

    def muting(slot):
        muted = is_muted(slot.number, slot.user, np.arange(17))
        return SlotPlan(np.where(muted, -np.inf, fair(slot)), repeats_first=repeats_first)

    sent = sent_in("lte-macro", muting, FULL_CELLS)
    assert (sent.tries > 1).mean() > 0.05
    assert not is_muted(sent.slot, sent.user, sent.subchannel).any()


def test_a_scheduler_sees_a_repeat_and_can_put_it_off():
    def patient(slot):
        return np.where(slot.repeat_due & (slot.number < 30), -np.inf, 1.0)

    sent, seen = watched(patient, BOLD | {"slots.harq_processes": 1})
    assert sent.groupby("slot").tries.max().head(3).to_dict() == {0: 1, 30: 2, 38: 1}
    assert [slot.repeat_due.item() for slot in seen[:32]] == [8 <= n <= 30 for n in range(32)]


def test_a_scheduler_that_skips_empty_queues_strands_no_repeat():
    flow = {"kind": "poisson", "packets_per_s": 20, "packet_bytes": 1000}
    overrides = BOLD | {"duration_s": 1, "traffic.flow": flow, "probes.traces": ["packets"]}
    for waits in (lambda slot: slot.queue_bytes > 0, lambda slot: slot.head_delay_ms > 0):
        result = run(
            "enterprise",
            lambda slot, waits=waits: np.where(waits(slot), 1, -np.inf),
            overrides=overrides,
        )
        assert result.summary["block_error_pct"] > 50 and result.summary["delay_p50_ms"] < 13


def test_the_trace_agrees_with_a_hand_calculation_of_planned_powers():
    def by_power(slot):
        shape = slot.rng.choice([0, 0.1, 0.5, 1], slot.power_limit_mw.shape)
        planned_mw.append(slot.power_limit_mw * shape)
        return SlotPlan(fair(slot), power_mw=planned_mw[-1])

    planned_mw = []
    sent, seen = watched(by_power, FLAT | {"duration_s": 0.05}, "lte-macro")
    gain = seen[0].mean_gain[seen[0].user[:, 0].argsort()]
    on_air_mw, at = np.zeros_like(planned_mw), (sent.slot, sent.cell, sent.subchannel)
    on_air_mw[at] = np.array(planned_mw)[at]
    heard_mw = gain[sent.user] * on_air_mw[sent.slot, :, sent.subchannel]
    own_mw, noise_mw = heard_mw[sent.index, sent.cell], from_db(-174 + 9) * 180e3 * 50 / 17
    assert sent.power_mw.to_numpy() == pytest.approx(on_air_mw[at]) and sent.power_mw.min() > 0
    assert sent.sinr_db.to_numpy() == pytest.approx(
        to_db(own_mw / (heard_mw.sum(axis=1) - own_mw + noise_mw)), abs=1e-6
    )
    assert (set(sent.layer), set(sent.uplink)) == ({0}, {False})


def test_the_trace_streams_whole_and_changes_nothing(tmp_path):
    overrides = FLAT | {"duration_s": 0.6, "probes.traces": ["network", "transmissions"]}
    summary = run("lte-macro", overrides=overrides, out=tmp_path / "r").summary
    traces = load_result(tmp_path / "r").traces
    assert len(list(traces.batches("transmissions"))) > 1
    sent, grid = traces["transmissions"], traces["grid"]
    assert sent[list(grid)].tail(len(grid)).sort_values(list(grid)).to_numpy() == pytest.approx(
        grid.sort_values(list(grid)).to_numpy()
    )
    first_tries = sent[sent.tries == 1].drop_duplicates(["time_s", "user"])
    assert 100 * first_tries.failed.mean() == pytest.approx(summary["block_error_pct"])
    untraced = run("lte-macro", overrides=overrides | {"probes.traces": ["network"]}).summary
    assert untraced["uncapped_mbps"] == summary["uncapped_mbps"]


def test_link_adaptation_allows_for_the_planned_power_and_the_next_slot_forgets_it():
    def every_other(slot):
        quiet = SlotPlan(1.0, power_mw=slot.power_limit_mw / 10)
        return quiet if slot.number % 2 else 1.0

    brief = {"duration_s": 0.03}
    sent, seen = watched(every_other, at_snr(18) | brief)
    loud, quiet = (sent_in("enterprise", "max-rate", at_snr(db) | brief).mcs[0] for db in (18, 8))
    assert sent.groupby("slot").mcs.max().tolist() == [loud, quiet] * 15 and loud > quiet
    assert all((slot.rate_kbps == seen[0].rate_kbps).all() for slot in seen)


def test_a_plan_keeps_to_the_budget_on_subchannels_of_unequal_width():
    def without_the_short_group(slot):
        return SlotPlan(fair(slot), power_mw=from_db(46.0) / 16 * (np.arange(17) < 16))

    summary = run("lte-macro", without_the_short_group, overrides=FLAT).summary
    assert 45.98 < summary["mean_cell_power_dbm"] <= 46 + 1e-9


def test_grants_show_the_planned_power():
    simulation = Simulation(
        "enterprise",
        lambda slot: SlotPlan(1.0, power_mw=slot.power_limit_mw / 4),
        overrides=at_snr(30),
    )
    simulation.advance(0.1)
    now = simulation.snapshot()
    assert now.grants["power_mw"].sum() == pytest.approx(now.budget_mw[0] / 4)


def test_a_given_mcs_is_used_whatever_the_user_reports():
    def fixed(slot):
        return SlotPlan(slot.user == slot.number % 2, mcs=np.where(slot.user == 0, 7, -1))

    brief = {"duration_s": 0.02}
    assert set(sent_in("enterprise", fixed, at_snr(-20, 2) | brief).user) == {0}
    mcs = sent_in("enterprise", fixed, at_snr(40, 2) | brief).groupby("user").mcs.unique()
    assert [own.tolist() for own in mcs] == [[7], [28]]


def test_an_offset_replaces_the_outer_loop_which_rests_meanwhile():
    def careful_at_first(slot):
        return SlotPlan(1.0, offset_db=-6 if slot.number < 300 else None)

    overrides = {"duration_s": 0.301, "link.outer_loop": True}
    mcs = sent_in("enterprise", careful_at_first, at_snr(18) | overrides).groupby("slot").mcs.max()
    plain = sent_in("enterprise", "max-rate", at_snr(18) | {"duration_s": 0.001}).mcs[0]
    assert mcs[:300].nunique() == 1 and mcs[0] < plain - 3 and mcs[300] == plain


@pytest.mark.parametrize("retransmissions", [0, 3])
def test_answers_are_counted_a_round_trip_after_the_first_try(retransmissions):
    overrides = FULL_CELLS | {"duration_s": 0.12, "slots.max_retransmissions": retransmissions}
    sent, seen = watched(fair, overrides, "lte-macro")
    first_tries = sent[sent.tries == 1].drop_duplicates(["slot", "user"])
    for number in (7, 8, 60, 119):
        slot, answered = seen[number], first_tries[first_tries.slot + 8 <= number]
        for counts, own in ((slot.acks, ~answered.failed), (slot.nacks, answered.failed)):
            assert (counts == np.bincount(answered.user[own], minlength=99)[slot.user]).all()
    assert seen[-1].nacks.sum() > 20


def test_the_reported_sinr_is_that_of_the_cells_views():
    simulation = Simulation("lte-macro", overrides=FULL_CELLS)
    simulation.advance(0.05)
    slot = simulation.network.slot
    for cell in simulation.network.cells:
        rows = [slot.user[:, 0].tolist().index(user) for user in cell.users]
        assert slot.sinr[rows] == pytest.approx(cell.power_limit_mw / cell.unit_power_mw)
        assert (slot.mean_gain[rows] == cell.mean_gain).all()


@pytest.mark.parametrize("columns", [3, 120])
def test_mean_gains_follow_users_that_come_and_move(columns):
    class Checking(SlotScheduler):
        checked = 0

        def start(self, network):
            self.cells = network.cells

        def priorities(self, slot):
            row = slot.number.item() % len(slot.user)
            cell = self.cells[slot.cell[row, 0]]
            assert (slot.mean_gain[row] == cell.mean_gain[cell.users == slot.user[row]]).all()
            self.checked += 1
            return 1.0

    overrides = {"mode": "slots", "duration_s": 0.1, "layout": {"columns": columns, "rows": 1}}
    overrides["mobility"] = {"model": "waypoint", "speed_mps": 20, "step_ms": 10}
    overrides["traffic"] = {"arrivals": "poisson", "users_per_cell": 9 / columns, "holding_s": 0.1}
    assert run("enterprise", Checking, overrides=overrides).strategies["cell"][0].checked > 90


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ({"power_mw": 100.0}, "in cell 0: power_mw adds up to 1200 mW, over the budget of 9"),
        ({"power_mw": -1.0}, "in cell 0: power_mw must not be negative or NaN"),
        ({"power_mw": np.nan}, "in cell 0: power_mw must not be negative or NaN"),
        ({"power_mw": np.ones((2, 12))}, r"to \[cell, subchannel\], which is \(1, 12\), but is"),
        ({"mcs": [[3], [29]]}, "in cell 0: user 1 in row 1: an MCS must be .* from 0 to 28"),
        ({"mcs": 2.5}, "an MCS must be a whole number"),
        ({"mcs": -2}, "an MCS must be a whole number"),
        ({"mcs": [1, 2]}, r"mcs must broadcast to \[row, 1\]"),
        ({"offset_db": np.inf}, "user 0 in row 0: offset_db must be finite"),
        ({"offset_db": "low"}, "offset_db must broadcast"),
        ({"repeats_first": "no"}, "repeats_first must be True or False"),
        ({"priority": np.nan}, "a priority must not be NaN"),
        ({"priority": np.ones(12)}, r"not shape \(12,\)"),
    ],
)
def test_a_broken_plan_names_the_slot_and_the_rule(orders, message):
    def rogue(slot):
        return SlotPlan(**{"priority": 1.0} | orders) if slot.now_s >= 0.003 else 1.0

    with pytest.raises(StrategyError, match=f"rogue at 0.003000 s.*{message}"):
        run("enterprise", rogue, overrides=at_snr(20, 2) | {"duration_s": 0.1})


def test_a_plan_must_follow_a_budget_that_a_network_strategy_has_cut():
    def halve(network):
        return Plan(budget_mw=network.nominal_power_mw / 2)

    overrides = at_snr(20) | {"duration_s": 1.01}
    run("enterprise", [lambda slot: SlotPlan(1.0, slot.power_limit_mw), halve], overrides=overrides)
    with pytest.raises(StrategyError, match=r"at 1\.000000 s in cell 0: power_mw adds up"):
        run("enterprise", [lambda slot: SlotPlan(1.0, 70.0), halve], overrides=overrides)


@pytest.mark.parametrize("fading", [False, True])
def test_each_slot_of_a_cycle_has_its_own_reports(fading):
    def others_blank(slot):
        return np.where((slot.cell > 0) & (slot.number % 4 == 1), -np.inf, fair(slot))

    def sinr_by_phase(cycle_slots):
        overrides = FULL_CELLS | {"channel.fading": fading, "channel.doppler_hz": 0}
        overrides |= {"duration_s": 0.04, "cqi.cycle_slots": cycle_slots, "cqi.period_ms": 3}
        sent, seen = watched(others_blank, overrides, "lte-macro")
        own = sent[(sent.cell == 0) & (sent.slot >= 32)]
        rows = seen[0].user[:, 0].argsort()[own.user]
        reported = [
            seen[n].sinr[row, k] for n, row, k in zip(own.slot, rows, own.subchannel, strict=True)
        ]
        return (to_db(np.array(reported)) - own.sinr_db).groupby(own.slot % 4).median()

    assert sinr_by_phase(4).tolist() == pytest.approx([0] * 4, abs=0.5 if fading else 1e-6)
    assert sinr_by_phase(1)[1] < -5


@pytest.mark.parametrize(("length", "message"), [(0, "whole number"), (999, "over the limit")])
def test_a_schedulers_cycle_is_checked(length, message):
    with pytest.raises(StrategyError, match=message):
        run("enterprise", lambda slot, cycle_slots=length: 1.0, overrides=at_snr(20))


@pytest.mark.parametrize(
    "scheduler", ["round-robin", "proportional-fair", "demand-share(fill=true)", "auraa"]
)
def test_the_control_channel_limits_the_users_of_a_slot_and_starves_none(scheduler):
    overrides = at_snr(25, 6) | {"duration_s": 0.6, "slots.max_users": 2, "link.outer_loop": True}
    sent = sent_in("enterprise", scheduler, overrides)
    assert sent.groupby("slot").user.nunique().max() in (1, 2)
    turns = sent.drop_duplicates(["slot", "user"]).user.value_counts()
    assert len(turns) == 6 and turns.min() > 0.4 * turns.max()


def test_the_control_channel_goes_to_the_highest_priorities_wherever_they_lie():
    def own_subchannels(slot):
        return np.where(np.arange(12) // 2 == slot.user, slot.user, -np.inf)

    overrides = at_snr(40, 6) | {"duration_s": 0.02, "slots.max_users": 2}
    assert set(sent_in("enterprise", own_subchannels, overrides).user) == {4, 5}


@pytest.mark.parametrize(
    ("first", "collide_pct"), [("staggered", 0), ("lowest", 100), ("hopping", 31)]
)
def test_lightly_loaded_cells_collide_by_where_they_start(first, collide_pct):
    """Each of three cells sends on three subchannels in 17: 1 - (14/17)² of them meet by chance."""
    overrides = FLAT | {"layout.cells": 1, "slots.first_subchannel": first, "duration_s": 0.5}
    overrides |= {"slices.all.max_share": 0.18, "traffic.flow.slice": "all", "link.gap_db": 20}
    sent = sent_in("lte-macro", lambda slot: SlotPlan(1.0, mcs=0), overrides)
    collides = sent.duplicated(["slot", "subchannel"], keep=False)
    assert 100 * collides.mean() == pytest.approx(collide_pct, abs=4)


def test_a_masked_priority_mutes_and_a_masked_order_is_refused():
    def masked(slot):
        return np.ma.masked_equal(slot.user % 2, 1)

    assert set(sent_in("lte-macro", masked, FLAT).user % 2) == {0}
    with pytest.raises(StrategyError, match="mcs must have no masked values"):
        sent_in("lte-macro", lambda slot: SlotPlan(1.0, mcs=masked(slot)), FLAT)


def test_the_running_throughput_counts_only_what_arrives():
    keys = FLAT | {"slots.max_retransmissions": 0, "duration_s": 0.5, "probes.traces": ["users"]}
    result = run("lte-macro", lambda slot: SlotPlan(fair(slot), mcs=20), overrides=keys)
    last = result.traces["users"].groupby("user").throughput_kbps.last()
    assert result.summary["block_error_pct"] > 30
    assert last.sum() / 1e3 == pytest.approx(result.summary["uncapped_mbps"], rel=0.03)


def test_late_packets_are_dropped_from_a_repeat_that_is_put_off():
    flow = {"kind": "poisson", "packets_per_s": 20, "packet_bytes": 1000, "delay_budget_ms": 20}
    overrides = BOLD | {"duration_s": 1, "traffic.flow": flow | {"drop_late": True}}
    sent, seen = watched(lambda slot: np.where(slot.repeat_due, -np.inf, 1.0), overrides)
    assert sent.slot.nunique() > 10 and set(sent.tries) == {1}
    assert 10 < max(slot.head_delay_ms.item() for slot in seen) < 40
