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
        for percent in (50, 95):
            assert summary[f"{prefix}delay_p{percent}_ms"] == pytest.approx(
                np.percentile(own["delay_ms"].dropna(), percent, method="inverted_cdf"), rel=0.002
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
