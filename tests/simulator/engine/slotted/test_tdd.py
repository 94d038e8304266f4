import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

from helpers import sent_in
from rrmsim.experiments.studies.uplink import theory
from rrmsim.models.link import duplex
from rrmsim.schedulers import SlotPlan
from rrmsim.simulator import InputError, ScenarioWarning, load_scenario, run


@pytest.mark.parametrize("pattern", ["DDDSU", "DSUUU", "DDDDDDDSUU", "DU", "DS"])
def test_rates_are_the_shares_of_the_symbols(pattern):
    expected, ours = theory.tdd_shares(pattern)
    assert ours == approx(expected, rel=1e-3)


def test_they_are_under_block_errors_too_and_so_is_the_energy():
    keys = theory.ALONE | {"duration_s": 2, "layout.power_dbm": -35, "uplink.p0_dbm": -108}
    keys |= {"channel.shadowing_db": 0, "warmup_s": 0.5, "radio.standard": "lte"}
    tdd, fdd = (
        run("enterprise", "round-robin", overrides=keys | {"radio.tdd": own}).summary
        for own in ("DDSU", None)
    )
    for way in ("", "uplink_"):
        assert tdd[f"{way}cell_bps_hz"] == approx(fdd[f"{way}cell_bps_hz"], rel=0.04)
        assert 5 < tdd[f"{way}block_error_pct"] < 15
    assert tdd["mean_cell_power_dbm"] - fdd["mean_cell_power_dbm"] == approx(-1.684, abs=0.01)


@given(
    st.lists(st.sampled_from([0, 2, 14]), min_size=1, max_size=9).filter(any), st.integers(0, 40)
)
def test_the_next_slot_is_the_first_with_symbols(symbols, slot):
    plain = next(n for n in range(slot, slot + 9) if symbols[n % len(symbols)])
    assert duplex.next_slot(np.array(symbols), np.array([slot])) == [plain]


@pytest.mark.parametrize(
    ("uplink", "first", "again"),
    [(False, 0, 10), (False, 1, 12), (False, 3, 13), (False, 7, 17), (True, 4, 14), (True, 3, 13)],
)
def test_a_repeat_waits_for_its_answer_and_for_a_slot_like_its_first(uplink, first, again):
    """In DDDSU: 4 slots, the wait for the other direction, 4 slots, and the wait for its own."""

    def one_bad_try(slot):
        own = slot.uplink == uplink and (slot.number == first or slot.repeat_due.any())
        return SlotPlan(np.full((1, 1), 1 if own else -np.inf), 1e-15, mcs=20)

    keys = theory.ALONE | {"duration_s": 0.02, "radio.tdd": "DDDSU"}
    with pytest.warns(match="never allocated"):
        sent = sent_in("enterprise", one_bad_try, keys)
    assert sent.groupby("tries").slot.first().tolist()[:2] == [first, again]


def test_reports_leave_only_in_uplink_slots_and_answers_count_only_once_they_have():
    shown = {False: {}, True: {}}

    def noting(slot):
        shown[slot.uplink][slot.number.item()] = (
            slot.sinr[0, 0],
            slot.acks.item() + slot.nacks.item(),
        )
        return slot.rate_kbps

    keys = theory.ALONE | {"duration_s": 0.02, "radio.tdd": "DDDDDDDDDU", "channel.fading": True}
    keys |= {"channel.doppler_hz": 100, "cqi": {"period_ms": 1, "delay_ms": 1, "averaging": 1}}
    run("enterprise", noting, overrides=keys)
    assert list(shown[True]) == [9, 19, 29, 39] and len(shown[False]) == 36
    slots, (sinr, answers) = np.array(list(shown[False])), np.transpose(list(shown[False].values()))
    assert slots[1:][np.diff(sinr) != 0].tolist() == [11, 21, 31]
    assert slots[1:][np.diff(answers) != 0].tolist() == [13, 23, 33]


@pytest.mark.parametrize("scheduler", ["round-robin", "equal-shares", "proportional-fair"])
@pytest.mark.parametrize("users", [2, 4, 5, 20])
def test_equal_users_get_equal_rates_whatever_the_pattern(scheduler, users):
    keys = theory.ALONE | {
        "duration_s": 1.5,
        "radio.tdd": "DDDSU",
        "probes.traces": ["connections"],
    }
    keys |= {"traffic.fixed_users": [{"x_m": 10, "y_m": 6}] * users, "radio.resource_blocks": 20}
    keys |= {"radio.group_size": {2: 7, 20: 2}.get(users, 1)}
    if (scheduler, users) == ("equal-shares", 2):
        keys["radio.group_size"] = 5  # Its parts are whole subchannels.
    rates = run("enterprise", scheduler, overrides=keys).traces["connections"]
    for kbps in (rates.uncapped_kbps, rates.uplink_kbps):
        assert kbps.min() > 0.95 * kbps.max()


def test_a_scheduler_of_shares_plans_with_the_downlinks_time():
    keys = theory.ALONE | {"duration_s": 1, "traffic.flow": "full-buffer", "radio.tdd": "DSUUU"}
    summary = run(
        "enterprise", "demand-share", overrides=keys | {"traffic.demand_kbps": 9000}
    ).summary
    assert 9 <= summary["uncapped_mbps"] < 11


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"radio.tdd": "DDDD"}, "no uplink symbols, so it cannot carry the uplink flows"),
        ({"radio.tdd": "UU"}, "no downlink symbols, so it cannot carry the downlink flows"),
        ({"radio": {"tdd": "DS", "special_symbols": [12, 2, 0]}}, "no uplink symbols"),
        ({"radio.tdd": "D", "traffic.flow": "voip"}, "the reports and acknowledgements"),
        ({"radio.tdd": "U", "traffic.flow": {"uplink": True}}, "cannot carry the grants"),
        ({"radio.tdd": "DDFU"}, "letters D, S and U"),
        ({"radio.special_symbols": [10, 2, 3]}, "add up to 14"),
    ],
)
def test_a_pattern_that_cannot_work_is_refused(keys, error):
    with pytest.raises(InputError, match=error):
        load_scenario("enterprise", theory.ALONE | keys)


def test_a_pattern_may_be_written_loosely():
    assert load_scenario("nr-xr", {"radio.tdd": "dddsu ddsuu"}).radio.tdd == "DDDSUDDSUU"


def test_equal_shares_pass_the_remainder_of_the_uplink_round():
    keys = theory.ALONE | {"duration_s": 0.5, "probes.traces": ["connections"]}
    keys |= {"traffic.fixed_users": [{"x_m": 10, "y_m": 6}] * 10}
    keys |= {"radio.resource_blocks": 34, "radio.group_size": 2}
    rates = run("enterprise", "equal-shares", overrides=keys).traces["connections"].uplink_kbps
    assert rates.min() > 0.97 * rates.max()


def test_a_pattern_that_outlasts_the_harq_processes_says_how_many_it_needs():
    keys = theory.ALONE | {"duration_s": 0.2, "radio.tdd": "D" * 37 + "SUU"}
    with pytest.warns(ScenarioWarning, match="needs 41 HARQ processes"):
        few = run("enterprise", "round-robin", overrides=keys).summary
    enough = run("enterprise", "round-robin", overrides=keys | {"slots.harq_processes": 41}).summary
    assert few["resource_use_pct"] < 50 and enough["resource_use_pct"] == 100


def test_blanking_leaves_the_uplink_alone():
    found = run("enterprise", "eicic", overrides=theory.ALONE | {"duration_s": 0.2}).summary
    assert (found["resource_use_pct"], found["uplink_resource_use_pct"]) == (75, 100)


def test_control_symbols_cost_only_the_downlink_its_share_of_the_elements():
    brief = theory.ALONE | {"duration_s": 0.1}
    one, three = (
        run("enterprise", "round-robin", overrides=brief | {"radio.control_symbols": own})
        for own in (1, 3)
    )
    keys = "uncapped_mbps", "uplink_uncapped_mbps"
    ratios = [three.summary[key] / one.summary[key] for key in keys]
    assert ratios == pytest.approx([10 / 12, 1], rel=0.02)  # Reference signals take a 14th too.
