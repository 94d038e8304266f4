"""The five schedulers of the guide do what it says, and so does `eicic`."""

import re
from pathlib import Path

import numpy as np
import pytest

from helpers import FULL_CELLS, sent_in, waited_pct
from rrmsim.experiments import check_strategy
from rrmsim.experiments.studies.eicic import HETNET
from rrmsim.schedulers import Eicic
from rrmsim.simulator import InputError, run

GUIDE = Path(__file__).parents[3] / "docs" / "guides" / "slot-decisions.md"
EXAMPLES = dict(
    re.findall(r"^```python\n# (\w+\.py)\n(.*?)^```", GUIDE.read_text("utf-8"), re.M | re.S)
)
BIASED = HETNET | {"tiers.pico.bias_db": 12, "duration_s": 0.8}


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, code in EXAMPLES.items():
        Path(name).write_text(code, encoding="utf-8")


def test_they_are_short_and_use_the_public_interface():
    assert len(EXAMPLES) == 5
    for code in EXAMPLES.values():
        assert len(code.splitlines()) < 25 and "._" not in code
        assert set(re.findall(r"^(?:from|import) (\S+)", code, re.M)) <= {
            "numpy",
            "rrmsim.schedulers",
        }


def test_the_one_that_plans_power_passes_the_check():
    assert check_strategy("soft_reuse.py") is None


def test_blanking_saves_the_edge_but_only_with_reports_for_each_slot():
    plain, built_in, ours, blind = (
        run("hetnet", scheduler, seed=1, overrides=BIASED | more).summary["p5_throughput_kbps"]
        for scheduler, more in [
            ("proportional-fair", {}),
            ("eicic(blank=3)", {}),
            ("blanking.py", {}),
            ("eicic(blank=3)", {"cqi.cycle_slots": 1}),
        ]
    )
    assert plain == 0 and blind < 100 and built_in > 250
    assert ours == pytest.approx(built_in, rel=0.05)


@pytest.mark.parametrize(("tier", "silent"), [(None, range(21)), ("pico", range(21, 105))])
def test_eicic_silences_one_tier_in_its_slots(tier, silent):
    sent = sent_in(
        "hetnet", Eicic(blank=3, tier=tier), BIASED | {"duration_s": 0.04, "warmup_s": 0}
    )
    phases = (sent.slot % 8).groupby(sent.cell.isin(silent)).unique()
    assert (set(phases[True]), set(phases[False])) == (set(range(3, 8)), set(range(8)))
    with pytest.raises(InputError, match="did you mean 'pico'"):
        run("hetnet", "eicic(tier=piko)", overrides=BIASED)


@pytest.mark.parametrize("target", [0.03, 0.25])
def test_the_outer_loop_reaches_its_own_target(target):
    overrides = FULL_CELLS | {"duration_s": 1.5, "warmup_s": 0.7}
    summary = run("lte-macro", f"outer_loop.py(target={target})", overrides=overrides).summary
    assert summary["block_error_pct"] == pytest.approx(100 * target, rel=0.2)


def test_the_outer_loop_does_not_wind_up_beside_the_cell():
    keys = {"duration_s": 4, "layout.cells": 1, "layout.sectors": 1, "layout.power_dbm": 40}
    keys |= {"channel.shadowing_db": 0, "channel.fading": False}
    walker = {"users": 1, "path_m": [[35, 0], [250, 0]], "speed_mps": 50}
    keys |= {"traffic.users_per_cell": 0, "traffic.groups": [walker]}
    sent = sent_in("lte-macro", "outer_loop.py(target=0.1)", FULL_CELLS | keys).query("tries == 1")
    errors = sent.groupby(sent.slot // 250).failed.mean()
    assert errors.iloc[:4].max() == 0 and 0.05 < errors.max() < 0.2


def test_soft_reuse_is_loud_on_a_third_and_that_third_has_the_better_sinr():
    sent = sent_in("lte-macro", "soft_reuse.py", FULL_CELLS | {"channel.fading": False})
    loud = sent.power_mw > sent.groupby("cell").power_mw.transform("mean")
    assert loud.mean() == pytest.approx(1 / 3, abs=0.03)
    assert sent.power_mw[loud].mean() / sent.power_mw[~loud].mean() == pytest.approx(7.94, rel=0.02)
    by_user = sent.groupby(["user", loud]).sinr_db.mean().unstack()
    assert (by_user[True] - by_user[False]).min() > 5


def test_urgent_packets_wait_for_no_retransmission():
    urgent = {"kind": "poisson", "packet_bytes": 32, "packets_per_s": 200, "delay_budget_ms": 1}
    overrides = {"mode": "slots", "duration_s": 2, "slots.latency_ms": 0.5, "radio.standard": "nr"}
    overrides["radio.bandwidth_mhz"] = 20
    overrides |= {"layout": {"columns": 1, "rows": 1, "power_dbm": -22}, "channel.shadowing_db": 0}
    users = [{"x_m": 1, "y_m": 1}, {"x_m": 1, "y_m": 1, "flow": urgent}]
    overrides["traffic"] = {"users_per_cell": 0, "holding_s": 1e9, "fixed_users": users}
    overrides["probes.traces"] = ["packets", "transmissions"]

    ours, plain = (
        waited_pct(run("enterprise", scheduler, overrides=overrides), user=1)
        for scheduler in ("urgent_first.py", lambda slot: np.isfinite(slot.delay_budget_ms))
    )
    assert ours == 0 and plain > 5


def test_two_stages_serve_at_most_their_users_retransmissions_included():
    sent = sent_in("lte-macro", "two_stages.py", FULL_CELLS | {"traffic.users_per_cell": 10})
    users = sent.groupby(["slot", "cell"]).user.nunique()
    assert users.max() == 3 and users.mean() > 2 and (sent.tries > 1).mean() > 0.05
