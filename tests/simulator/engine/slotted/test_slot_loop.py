import numpy as np
import pytest

from rrmsim.experiments.studies.packets.ns3 import at_snr
from rrmsim.schedulers import Plan, RoundRobin, SlotScheduler
from rrmsim.schedulers.loading.catalogue import BUILT_IN
from rrmsim.simulator import InputError, Probe, ScenarioWarning, StrategyError, run

MIXED = {"duration_s": 1, "traffic.users_per_cell": 6, "traffic.holding_s": 2}


def outcome(result):
    return {
        k: v for k, v in result.summary.items() if isinstance(v, int | float) and "cpu" not in k
    }


LATE_FILES = {"kind": "ftp", "model": 1, "files_per_s": 9, "delay_budget_ms": 60, "drop_late": True}


@pytest.mark.parametrize("more", [{}, {"traffic.classes": [], "traffic.flow": LATE_FILES}])
def test_a_plugin_with_the_same_formula_gives_the_same_run(more):
    def plain(slot):
        return slot.rate_kbps * (1 / slot.average_kbps)

    assert outcome(run("lte-mixed", plain, overrides=MIXED | more)) == outcome(
        run("lte-mixed", overrides=MIXED | more)
    )


def test_where_the_loop_pauses_changes_nothing():
    look = Probe("look", lambda now: {"sinr": now.sinr.max()}, 0.00037)
    paused = run("lte-mixed", overrides=MIXED | {"probes.traces": []}, probes=[look])
    assert outcome(paused) == pytest.approx(outcome(run("lte-mixed", overrides=MIXED)), rel=1e-9)


def test_a_class_keeps_its_state_and_is_called_once_a_slot():
    class Counting(SlotScheduler):
        def start(self, network):
            self.cells, self.times_s = len(network.cells), []

        def priorities(self, slot):
            self.times_s.append(slot.now_s)
            assert slot.rate_kbps.shape == (
                72,
                18,
            ) and slot.head_delay_ms.shape == slot.cell.shape == (72, 1)
            assert set(slot.delay_budget_ms.ravel()) == {10} and slot.average_kbps.min() > 0
            return slot.rng.random(slot.user.shape)

    (own,) = run("nr-xr", Counting, overrides={"duration_s": 0.02}).strategies["cell"]
    assert own.cells == 12 and own.times_s == pytest.approx(np.arange(40) / 2e3)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            lambda slot: slot.rate_kbps * np.nan,
            "in cell 0: user 0 in row 0: a priority must not be NaN",
        ),
        (lambda slot: slot.rate_kbps.T, r"not shape \(12, 2\)"),
        (lambda slot: slot.rate_kbps[0], r"\[row, 1\], not shape \(12,\)"),
        (lambda slot: None, "not None"),
        (lambda slot: slot.queue_bytes.fill(0), "read-only"),
    ],
)
def test_a_broken_rule_names_the_slot(answer, message):
    def rogue(slot):
        return answer(slot) if slot.now_s >= 0.003 else 1.0

    with pytest.raises(StrategyError, match=f"rogue at 0.003000 s.*{message}"):
        run("enterprise", rogue, overrides=at_snr(20, 2) | {"duration_s": 0.1})


def test_a_slot_scheduler_needs_slots():
    with pytest.raises(InputError, match="needs mode = 'slots'"):
        run("enterprise", "m-lwdf")


@pytest.mark.parametrize("shares", [(0.5, 0.3, 0.2), (0.05, 0.0, 0.31)])
def test_shares_are_played_out_in_turns(shares):
    class Fixed(RoundRobin):
        def shares(self, cell, rate_kbps):
            return np.array(shares)[:, None]

    overrides = at_snr(40, 3) | {"duration_s": 1, "probes.traces": ["connections"]}
    slots, fluid = (
        run("enterprise", Fixed, overrides=overrides | {"mode": m}) for m in ("slots", "fluid")
    )
    for result in (slots, fluid):
        assert result.traces["connections"]["uncapped_kbps"].tolist() == pytest.approx(
            17_568 * np.array(shares), abs=20
        )
        assert result.summary["mean_cell_power_dbm"] == pytest.approx(
            29.82 + 10 * np.log10(sum(shares)), abs=0.02
        )


def test_slots_keep_to_masks_and_budgets():
    def halves(network):
        return Plan(np.arange(17) % 2 == np.arange(9)[:, None] % 2, network.nominal_power_mw / 10)

    overrides = {
        "duration_s": 1.2,
        "warmup_s": 1,
        "traffic.classes": [],
        "traffic.flow": "full-buffer",
    }
    result = run("lte-mixed", halves, overrides=overrides | {"traffic.users_per_cell": 4})
    grid = result.traces["grid"]
    assert len(grid) > 4000 and (grid["cell"] % 2 == grid["subchannel"] % 2).all()
    assert result.summary["mean_cell_power_dbm"] == pytest.approx(36, abs=0.3)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_strategy_runs_in_slots(name):
    overrides = {
        "mode": "slots",
        "duration_s": 1.2,
        "traffic": {"users_per_cell": 3, "holding_s": 1},
    }
    overrides |= {"mobility": {"model": "waypoint", "speed_mps": 4}, "layout.rows": 1}
    summary = run("enterprise", name, overrides=overrides).summary
    assert summary["throughput_mbps"] > 0.2 and 0 < summary["resource_use_pct"] <= 100


def test_a_slot_scheduler_that_serves_nobody_is_told(recwarn):
    def never(slot):
        return np.full(slot.rate_kbps.shape, -np.inf)

    overrides = {"mode": "slots", "duration_s": 0.05}
    silence = {"traffic.flow": {"kind": "poisson", "packets_per_s": 1e-6}}
    run("enterprise", never, overrides=overrides | silence)
    run("enterprise", "max-rate", overrides=overrides)
    assert not recwarn
    with pytest.warns(ScenarioWarning, match="never never allocated, so nobody was served"):
        run("enterprise", never, overrides=overrides)
