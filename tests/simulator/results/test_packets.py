import numpy as np
import pytest

from rrmsim.simulator import run


def test_the_summary_agrees_with_the_trace_of_packets():
    overrides = {
        "duration_s": 4,
        "warmup_s": 1,
        "traffic.holding_s": 1e9,
        "probes.traces": ["packets", "network"],
    }
    result = run("lte-mixed", "max-rate", overrides=overrides)
    summary, packets = result.summary, result.traces["packets"].query("arrival_s >= 1")
    budget_ms = packets["flow"].map({"voip": 50, "xr": 100})
    age_ms = packets["delay_ms"].fillna(1e3 * (4 - packets["arrival_s"]))
    packets = packets.assign(late=age_ms > budget_ms)
    due = packets[budget_ms.notna() & (packets["late"] | packets["delay_ms"].notna())]
    for prefix, kinds in {"": ["voip", "xr", "ftp"], "voip_": ["voip"], "xr_": ["xr"]}.items():
        own, own_due = (rows[rows["flow"].isin(kinds)] for rows in (packets, due))
        assert summary[f"{prefix}packets"] == len(own)
        assert summary[f"{prefix}undelivered_pct"] == pytest.approx(
            100 * own["delay_ms"].isna().mean()
        )
        for percent in (
            (50, 95) if prefix == "voip_" else ()
        ):  # The trace does not tell what is lost.
            assert summary[f"{prefix}delay_p{percent}_ms"] == pytest.approx(
                np.percentile(age_ms[own.index], percent, method="inverted_cdf"), rel=0.002
            )
        assert summary[f"{prefix}late_pct"] == pytest.approx(100 * own_due["late"].mean(), rel=0.03)
    late = due[due["flow"] == "voip"].groupby("user")["late"].mean()
    assert summary["voip_satisfied_pct"] == pytest.approx(100 * (late <= 0.02).mean())
    assert 0 < summary["voip_satisfied_pct"] < 100 and summary["ftp_late_pct"] is None
    median = result.traces["delays"].query("flow == 'xr'")["delay_ms"].median()
    assert median == pytest.approx(summary["xr_delay_p50_ms"], rel=0.02)


def test_a_files_perceived_rate_is_its_size_over_its_delay():
    flow = {"kind": "ftp", "files_per_s": 1, "file_bytes": 20_000}
    overrides = {
        "duration_s": 3,
        "layout.cells": 3,
        "traffic.flow": flow,
        "probes.traces": ["packets"],
    }
    result = run("lte-macro", overrides=overrides)
    mbps = result.traces["packets"].dropna().eval("8e-3 * bytes / delay_ms")
    assert result.summary["perceived_mbps"] == pytest.approx(mbps.mean(), rel=0.02)


def test_refusing_users_cannot_flatter():
    summary = run("nr-xr", "fixed-cap(max_users=3)", overrides={"duration_s": 1}).summary
    assert summary["late_pct"] == pytest.approx(50, abs=2) and 40 < summary["satisfied_pct"] <= 50


def one_in_three(slot):
    return np.where(slot.user % 3 == 0, slot.rate_kbps / slot.average_kbps, -np.inf)


def test_packets_that_still_wait_count_with_their_age():
    overrides = {"duration_s": 2, "layout.cells": 1, "channel.fading": False}
    overrides["traffic"] = {"holding_s": 1e9, "flow": {"kind": "poisson", "packets_per_s": 100}}
    summary = run("lte-macro", one_in_three, overrides=overrides).summary
    assert summary["starved_pct"] == pytest.approx(200 / 3) and summary["lost_pct"] == 0
    assert summary["undelivered_pct"] == pytest.approx(200 / 3, abs=1.5)
    # Two thirds have ages that are even over 2 s.
    assert summary["delay_p95_ms"] == pytest.approx(2000 * (1 - 0.05 * 1.5), rel=0.02)
    assert summary["delay_mean_ms"] == pytest.approx(2000 / 3, rel=0.04)


@pytest.mark.parametrize(
    ("overrides", "outcome"),
    [
        ({"traffic.outage_s": 1, "scheduler": "max-rate"}, "outage"),
        (
            {
                "mobility": {"model": "waypoint", "speed_mps": 30},
                "scheduler": "round-robin+fixed-cap(max_users=10)",
            },
            "handover_drop",
        ),
    ],
)
def test_the_queue_of_a_dropped_user_is_lost(overrides, outcome):
    keys = {"duration_s": 3, "layout.cells": 1, "channel.fading": False}
    keys["traffic"] = {"flow": "poisson", "demand_kbps": 4000, "holding_s": 1e9}
    result = run(
        "lte-macro", overrides=keys | overrides | {"probes.traces": ["packets", "connections"]}
    )
    packets, ended = result.traces["packets"], result.traces["connections"].set_index("user")
    gone = packets["user"].map(ended["outcome"]).isin([outcome, "blocked"])
    assert outcome in set(ended["outcome"])
    assert result.summary["lost_pct"] == pytest.approx(
        100 * (gone & packets["delay_ms"].isna()).mean()
    )


@pytest.mark.parametrize(
    ("five_qi", "budget_ms"), [(1, 80), (3, 30), (65, 65), (80, 8), (82, 9), (84, 25)]
)
def test_a_5qi_leaves_the_radio_its_own_part_of_the_budget(five_qi, budget_ms):
    seen = set()

    def look(slot):
        seen.update(slot.delay_budget_ms.flat)
        return slot.rate_kbps

    flow = {"kind": "poisson", "five_qi": five_qi}
    run("enterprise", look, overrides={"mode": "slots", "duration_s": 0.01, "traffic.flow": flow})
    assert seen == {budget_ms}
