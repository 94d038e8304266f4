import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from helpers import sent_in, waited_pct
from rrmsim.experiments import check_strategy, compare, report
from rrmsim.experiments.figures.labels import label
from rrmsim.experiments.studies.packets.ns3 import at_snr
from rrmsim.schedulers import Plan, SlotPlan, SlotScheduler
from rrmsim.simulator import (
    InputError,
    ScenarioWarning,
    Simulation,
    StrategyError,
    load_result,
    load_scenario,
    run,
)

FULL, QUIET = {"kind": "full-buffer"}, {"kind": "poisson", "packets_per_s": 1e-6}
URGENT = {"kind": "poisson", "packets_per_s": 300, "packet_bytes": 100, "delay_budget_ms": 5}


def sliced(slices, flows, users=2, **more):
    """One cell of 17 unequal subchannels, in which a tenth of the blocks fail."""
    each = [
        {"x_m": 5, "y_m": 5, "flow": flow | {"slice": name}}
        for name, flow in flows.items()
        for _ in range(users)
    ]
    overrides = at_snr(14, 0) | {"radio.resource_blocks": 50, "radio.group_size": 3}
    overrides |= {"duration_s": 0.4, "link.outer_loop": True, "link.gap_db": None}
    return overrides | {"slices": slices, "traffic.fixed_users": each} | more


def use_pct(slices, flows, scheduler="proportional-fair", **more):
    summary = run("enterprise", scheduler, overrides=sliced(slices, flows, **more)).summary
    return [summary[f"{name}_resource_use_pct"] for name in slices]


def by_water_filling(shares, hungry):
    """Each hungry slice has its least share and an equal part of the rest, up to its greatest."""
    dedicated, least, greatest = shares.T
    for level in np.linspace(1, 0, 2001):
        share = np.where(hungry, np.minimum(least + level, greatest), 0)
        if np.maximum(share, dedicated).sum() <= 1 + 1e-9:
            return 100 * share
    raise AssertionError


@settings(max_examples=25)
@given(seed=st.integers(0, 9999), count=st.integers(1, 5))
def test_shares_are_those_of_water_filling(seed, count):
    rng = np.random.default_rng(seed)
    least = rng.dirichlet(np.ones(count)) * rng.choice([0.5, 1])
    dedicated = least * rng.choice([0, 0.5, 1], count)
    greatest = least + (1 - least) * rng.choice([0, 0.2, 1], count)
    shares, hungry = np.transpose([dedicated, least, greatest.clip(0, 1)]), rng.random(count) < 0.7
    keys = "dedicated_share", "min_share", "max_share"
    slices = {f"s{n}": dict(zip(keys, own, strict=True)) for n, own in enumerate(shares)}
    flows = {name: FULL if own else QUIET for name, own in zip(slices, hungry, strict=True)}
    assert use_pct(slices, flows) == pytest.approx(by_water_filling(shares, hungry), abs=1)


@pytest.mark.parametrize(
    ("scheduler", "more"),
    [
        ("proportional-fair", {"slots.max_users": 1}),
        ("round-robin", {"slots.max_users": 3}),
        (lambda slot: SlotPlan(slot.rate_kbps, repeats_first=False), {}),
        (lambda slot: np.where((slot.slice == 1) & (np.arange(17) < 12), -np.inf, 1.0), {}),
    ],
)
def test_shares_hold_on_a_short_control_channel_and_under_muting(scheduler, more):
    slices = {"a": {"min_share": 0.8}, "b": {"min_share": 0.2}}
    found = use_pct(slices, {"a": FULL, "b": FULL}, scheduler, **more)
    assert found[0] / sum(found) == pytest.approx(0.8, abs=0.02) and sum(found) > 95


@pytest.mark.parametrize(
    ("least", "light", "places", "expected_pct"),
    [((0.5, 0.5), 1, 1, [50]), ((0.3, 0.3, 0.4), 2, 2, [40]), ((0.5, 0.1, 0), 0, 1, [62, 22, 12])],
)
def test_slices_take_turns_at_fewer_places_than_they_are(least, light, places, expected_pct):
    slices = {f"s{n}": {"min_share": share} for n, share in enumerate(least)}
    flows = {name: URGENT if n < light else FULL for n, name in enumerate(slices)}
    found = use_pct(slices, flows, users=8, **{"slots.max_users": places})
    assert (np.array(found[light:]) > np.array(expected_pct) - 1).all()


def test_idle_dedicated_blocks_make_way_for_a_slice_that_can_use_only_the_last():
    slices = {"a": {"dedicated_share": 0.5}, "b": {"min_share": 0.25}}
    found = use_pct(
        slices, {"a": QUIET, "b": FULL}, lambda slot: np.where([np.arange(17) < 12], -np.inf, 1)
    )
    assert found[1] > 24


def test_a_long_time_within_its_dedicated_share_costs_a_slice_none_of_its_least(tmp_path):
    rows = [f"{ms / 1e3},100" for ms in range(2000)] + ["2,9000000", "99,1"]
    (tmp_path / "t.csv").write_text("\n".join(["time_s,bytes", *rows]))
    slices = {"a": {"dedicated_share": 0.2, "min_share": 0.3}, "b": {"dedicated_share": 0.7}}
    slices |= {"c": {}}
    flows = {"a": {"path": tmp_path / "t.csv", "offset_s": 0}, "b": QUIET, "c": FULL}
    found = use_pct(slices, flows, users=1, duration_s=2.3, warmup_s=2.05)
    assert found[0] == pytest.approx(30, abs=2)


def test_shares_are_of_the_slots_that_are_not_blank():
    slices = {"a": {"min_share": 0.8}, "b": {"min_share": 0.2}}
    assert use_pct(slices, {"a": FULL, "b": FULL}, "eicic(blank=4)") == pytest.approx(
        [40, 10], abs=1
    )


def test_one_user_can_have_a_flow_in_each_slice():
    slices = {"a": {"min_share": 0.7}, "b": {"min_share": 0.3}}
    overrides = sliced(slices, {}) | {"traffic.users_per_cell": 1}
    overrides["traffic.flow"] = [{"slice": "a"}, {"slice": "b"}]
    summary = run("enterprise", "proportional-fair", overrides=overrides).summary
    assert summary["a_resource_use_pct"] / summary["resource_use_pct"] == pytest.approx(
        0.7, abs=0.02
    )
    assert summary["a_throughput_mbps"] / summary["uncapped_mbps"] == pytest.approx(0.7, abs=0.02)


def test_overload_and_its_repeats_leave_another_slices_delay_alone():
    def beside(other, in_slices=True):
        shares = {"urgent": {"min_share": 0.3}, "bulk": {"min_share": 0.7}}
        overrides = sliced(shares, {"urgent": URGENT, "bulk": other}, users=1)
        overrides |= {"duration_s": 2, "probes.traces": ["packets", "transmissions"]}
        if not in_slices:
            overrides["slices"] = {}
            for user in overrides["traffic.fixed_users"]:
                del user["flow"]["slice"]
        return run("enterprise", "m-lwdf", overrides=overrides)

    quiet, overloaded = beside(QUIET), beside(FULL)
    assert waited_pct(overloaded, 0) == waited_pct(quiet, 0) == 0
    delays_ms = [each.summary["urgent_delay_mean_ms"] for each in (quiet, overloaded)]
    assert delays_ms[1] == pytest.approx(delays_ms[0], rel=0.1)
    assert waited_pct(beside(FULL, in_slices=False), 0) > 5


def test_each_slice_has_its_own_scheduler_which_sees_its_own_rows(tmp_path):
    (tmp_path / "last.py").write_text("def last(slot):\n    return slot.user\n")

    class Watching(SlotScheduler):
        seen = set()  # noqa: RUF012

        def priorities(self, slot):
            self.seen |= set(slot.user[:, 0])
            return -slot.user

    slices = {"a": {"scheduler": str(tmp_path / "last.py")}, "b": {}, "c": {}}
    overrides = sliced(slices, dict.fromkeys(slices, FULL), **{"link.outer_loop": False})
    assert set(sent_in("enterprise", Watching, overrides).user) == {1, 2, 4}
    result = run("enterprise", Watching, overrides=overrides)
    assert [own.seen for own in result.strategies["cell"][1:]] == [{2, 3}, {4, 5}]
    assert result.summary["strategies"]["slices.a"]["name"] == "last"


def test_the_lowest_power_that_any_slice_plans_holds():
    def by_slice(slot):
        return SlotPlan(1.0, power_mw=np.where(np.arange(17) % 2 == slot.slice[0], 1.0, 2.0))

    overrides = sliced({"a": {}, "b": {}}, {"a": FULL, "b": FULL}, **{"layout.power_dbm": 40})
    assert set(sent_in("enterprise", by_slice, overrides | {"duration_s": 0.02}).power_mw) == {1}


def test_a_slices_scheduler_lies_beside_its_file_and_is_named_in_errors(tmp_path):
    (tmp_path / "rogue.py").write_text(
        "def rogue(slot):\n    return slot.rate_kbps * float('nan')\n"
    )
    (tmp_path / "s.toml").write_text('extends = "nr-slices"\nslices.sensors.scheduler = "rogue.py"')
    with pytest.raises(StrategyError, match=r"rogue.py of slices.sensors at .* in cell \d: user"):
        run(tmp_path / "s.toml")


def test_slices_without_users_run():
    assert use_pct({"a": {}}, {}, lambda slot: 1.0) == [0]


def test_a_plan_moves_the_shares_of_each_cell():
    overrides = {"mode": "slots", "duration_s": 0.4, "layout": {"columns": 2, "rows": 1}}
    overrides |= {"slices": {"a": {"min_share": 0.5}, "b": {"min_share": 0.5}}}
    overrides |= {"traffic.flow": [{"slice": "a"}, {"slice": "b"}], "traffic.holding_s": 1e9}
    simulation = Simulation("enterprise", "proportional-fair", overrides=overrides)
    simulation.apply(Plan(slice_shares={"a": [0.9, 0.7], "b": [0.1, 0.3]}))
    assert simulation.network.slices["b"].min_share.tolist() == [0.1, 0.3]
    summary = simulation.finish().summary
    assert summary["a_resource_use_pct"] == pytest.approx(80, abs=2)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"broadband": 0.9}, "cell 0: the slices' shares add up to 1.25"),
        ({"sensors": [0] * 8 + [0.21]}, "cell 8: the share of sensors is 0.21, but must lie"),
        ({"low_latency": 0.01}, "dedicated_share"),
        ({"broadband": np.nan}, "the share of broadband is nan"),
        ({"broadband": [0.1, 0.2]}, r"shaped \(9,\)"),
        ({"sensor": 0.1}, "did you mean 'sensors'"),
        ([0.1], "dictionary"),
    ],
)
def test_shares_that_cannot_hold_are_refused_in_a_plan(shares, message):
    with pytest.raises(StrategyError, match=message):
        Simulation("nr-slices").apply(Plan(slice_shares=shares))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"slices.broadband.min_share": 0.7}, "add up to 1.05"),
        ({"slices.more.dedicated_share": 0.2}, "add up to 1.05"),
        ({"slices.sensors.dedicated_share": 0.1}, "slices.sensors: min_share includes"),
        ({"slices.broadband.max_share": 0.4}, "max_share cannot be less"),
        ({"slices.sensors.minshare": 0.1}, "did you mean 'slices.sensors.min_share'"),
        ({"slices.voip": {}}, "those of a kind of flow"),
        ({"slices.full_buffer": {}}, "those of a kind of flow"),
        ({"slices.uplink": {}}, "or of the uplink"),
        ({"slices": {"a/b": {}}}, "a name of letters"),
        ({"traffic.flow.slice": "sensor"}, "unknown slice 'sensor'; did you mean 'sensors'"),
        (
            {"slices.sensors.scheduler": "auraa"},
            "slices.sensors.scheduler: 'auraa' must be one slot",
        ),
        ({"slices.sensors.scheduler": "m-lwdf+dra"}, "must be one slot scheduler"),
        ({"scheduler": "auraa"}, "slice broadband must have a slot scheduler"),
    ],
)
def test_slices_that_cannot_work_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        Simulation("nr-slices", overrides=overrides)


@pytest.mark.parametrize(
    ("scheduler", "overrides", "message"),
    [
        ("max-rate", {"slices.broadband.scheduler": "m-lwdf"}, "max-rate has no effect here"),
        (None, {"slices.spare.min_share": 0.1}, "slices.spare has no effect here: no flow"),
        (None, {"slots.max_users": 2}, "3 slices have flows"),
        ("eicic", {}, "which no report shows: cqi.interference is 'pilots'"),
        ("eicic", {"cqi": {"cycle_slots": 5, "interference": "measured"}}, "cqi.cycle_slots is 5"),
        (None, {"mode": "fluid", "slices.sensors.min_share": 0.1}, "mode is 'fluid'"),
    ],
)
def test_what_has_no_effect_is_told(scheduler, overrides, message):
    with pytest.warns(ScenarioWarning, match=message):
        Simulation("nr-slices", scheduler, overrides=overrides)


def test_the_presets_slices_add_up_and_are_stored_and_drawn(tmp_path):
    overrides = {"duration_s": 0.3, "warmup_s": 0.1, "layout.cells": 1}
    summary = run("nr-slices", overrides=overrides, out=tmp_path / "r").summary
    for key, whole in [
        ("throughput_mbps", "uncapped_mbps"),
        *[(k, k) for k in ("resource_use_pct", "packets")],
    ]:
        parts = [summary[f"{name}_{key}"] for name in ("broadband", "low_latency", "sensors")]
        assert sum(parts) == pytest.approx(summary[whole]) and min(parts) > 0
    assert summary["broadband_perceived_mbps"] == summary["perceived_mbps"]
    assert load_result(tmp_path / "r").scenario.slices == load_scenario("nr-slices").slices
    assert "Low latency late packets" in report(tmp_path / "r").read_text("utf-8")


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_a_comparison_ranks_by_a_slice_and_sweeps_its_scheduler():
    found = compare(
        "nr-slices",
        ["round-robin", "proportional-fair"],
        overrides={
            "duration_s": 0.1,
            "layout.cells": 1,
            "traffic.classes": [{"flow": {"slice": "broadband"}}],
            **{f"slices.spare_{number}.max_share": 0.5 for number in range(4)},
        },
        sweep={"slices.sensors.scheduler": ["max-rate", "m-lwdf"]},
        metric="broadband_throughput_mbps",
        replications=3,
        jobs=1,
    )
    assert "proportional-fair" in next(iter(found.tables().values())).iloc[0].tolist()
    assert "broadband_resource_use_pct" in set(found.means["metric"])


def test_a_repeat_does_not_wait_behind_that_of_its_users_starved_slice():
    def worst_ms(video):
        shares = {"urgent": {"dedicated_share": 0.3}, "video": {"min_share": 0.7}}
        overrides = sliced(shares, {"video": video}, users=1, duration_s=3)
        flows = [URGENT | {"slice": "urgent", "delay_budget_ms": 2000}, FULL]
        overrides["traffic.fixed_users"] += [{"x_m": 5, "y_m": 5, "flow": flows}]
        overrides |= {"link.outer_loop_target": 0.3, "probes.traces": ["packets"]}
        packets = run("enterprise", "proportional-fair", overrides=overrides).traces["packets"]
        return packets[packets["slice"] == "urgent"].delay_ms.max()

    assert worst_ms({"kind": "ftp", "file_bytes": 500_000, "files_per_s": 2}) < 2 * worst_ms(QUIET)


def test_equal_slices_fare_alike_whatever_their_order():
    shares = {name: {"dedicated_share": 0.33} for name in "abc"}
    flows = dict.fromkeys(shares, URGENT | {"packets_per_s": 400})
    overrides = sliced(shares, flows, duration_s=3) | {"slots.max_users": 1}
    summary = run("enterprise", "proportional-fair", overrides=overrides).summary
    delays_ms = [summary[f"{name}_delay_mean_ms"] for name in shares]
    assert max(delays_ms) < 1.3 * min(delays_ms)


def test_a_greatest_share_is_reached_on_a_single_subchannel():
    shares = {"a": {"max_share": 0.37}, "b": {"max_share": 0.3}}
    found = use_pct(shares, dict.fromkeys(shares, FULL), **{"radio.group_size": 50})
    assert found == pytest.approx([37, 30], abs=1)


def test_a_strategy_that_is_never_due_is_told_of_and_still_checked():
    def broken(network):
        raise RuntimeError

    with pytest.warns(UserWarning, match="would first plan at 1 s"):
        run("nr-slices", broken, overrides={"duration_s": 0.01, "warmup_s": 0, "layout.cells": 1})
    with pytest.raises(StrategyError, match="RuntimeError"):
        check_strategy(["m-lwdf", broken], {"duration_s": 0.2})


def test_a_slices_name_keeps_its_capitals():
    assert label("eMBB_1_delay_ms") == "eMBB_1 delay (ms)"
    assert label("_calls_packets") == "_calls packets"
