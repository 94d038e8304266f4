"""The enterprise study of López-Pérez, Chu, Vasilakos and Claussen (IEEE JSAC, 2014)."""

from itertools import permutations, product
from typing import Any

import numpy as np
import pandas as pd

from ....simulator import run
from ...comparison.execution.workers import Workers
from ...comparison.statistics import Estimate, estimate
from ..findings import Study, readable, row
from . import figures as femto_figures, solvers as femto_solvers
from .published import HII_KBPS, HII_PER_S, LOADS, MEASURES, SCHEMES, TABLE_III

_PAIR = ("auraa", "coraa")
_WALL, _WINDOW = "channel.wall_loss_db", "traffic.window_s"
_Case = tuple[str, int, str, dict[str, Any]]
"""A scheme, the users in a cell, and a variation's name and keys."""


def _margin(margin_db: float) -> dict[str, Any]:
    return {f"strategy.{scheme}.margin_db": margin_db for scheme in _PAIR}


_VARIATIONS: dict[str, dict[str, Any]] = {
    "As fitted": {},
    "No window": {_WINDOW: 0},
    "Window 0.2 s": {_WINDOW: 0.2},
    "Window 0.8 s": {_WINDOW: 0.8},
    "Margin 1 dB": _margin(1),
    "Margin 3 dB": _margin(3),
    "Interferers within 10 dB": {"strategy.coraa.interferer_window_db": 10},
    "Walls of 4.5 dB": {_WALL: 4.5},
    "Walls of 6.5 dB": {_WALL: 6.5},
}


def _sensitivity_cases() -> list[_Case]:
    """Each scheme goes without the other's keys, which would warn that they have no effect."""
    return [
        (scheme, 8, name, {key: value for key, value in keys.items() if other not in key})
        for name, keys in _VARIATIONS.items()
        for scheme, other in permutations(_PAIR)
    ]


def conduct(quick: bool, workers: Workers) -> Study:
    """Nothing was tuned on these seeds, which count from 0."""
    seeds, duration_s = (4, 120) if quick else (12, 600)
    pairs, pair_s = (24, 240) if quick else (36, 600)
    table: list[_Case] = [(scheme, users, "", {}) for users in LOADS for scheme in SCHEMES]
    runs = _run_all(workers, "Table III", table, range(seeds), duration_s)
    paired = _run_all(workers, "coRAA against auRAA", table[-2:], range(pairs), pair_s)
    varied = _sensitivity_cases()
    swept = _run_all(workers, "Sensitivity", varied, range(4 if quick else 24), duration_s / 2)
    every_run: list[_Case] = [("coraa(hii=every-run)", users, "", {}) for users in LOADS]
    chatty = _run_all(workers, "HIIs at every run", every_run, range(seeds), duration_s / 4)

    figures, figure_rows = femto_figures.draw_all(workers, 20 if quick else 100)
    figures["table-3"] = femto_figures.table_iii(runs)
    claim, verdict = _cooperation(paired), [*_mean_errors(runs), *_paired_gains(runs)]
    other = [*_signalling(runs, chatty), *figure_rows, *femto_solvers.times(15 if quick else 100)]
    title = f"Table III: ours ± 95 % interval (published), from {seeds} runs of {duration_s} s"
    tables = {
        title: _table_iii(runs),
        "Agreement with Table III": readable(verdict),
        "Signalling, convergence and solver times": readable(other),
        f"How the gain depends on what was fitted, from runs of {duration_s / 2:g} s": _sensitivity(
            swept
        ),
        f"Does cooperation help? From {pairs} pairs of runs of {pair_s} s": readable(claim),
    }
    rows = pd.DataFrame([*_table_rows(runs), *verdict, *claim, *other])
    return Study(
        "femto", rows, tables, figures, {"runs": runs, "pairs": paired, "sensitivity": swept}
    )


def _run_all(
    workers: Workers, what: str, cases: list[_Case], seeds: range, duration_s: float
) -> pd.DataFrame:
    tasks = [(case, seed, duration_s) for case, seed in product(cases, seeds)]
    return pd.DataFrame(workers.map(what, _run_one, tasks))


def _run_one(case: _Case, seed: int, duration_s: float) -> dict[str, Any]:
    scheme, users, variation, keys = case
    overrides = {"duration_s": duration_s, "traffic.users_per_cell": users, "probes.traces": []}
    result = run("enterprise", scheme, seed=seed, overrides=overrides | keys)
    summary, wall_db = result.summary, result.scenario.channel.wall_loss_db
    hiis_per_s = summary["counters"].get("hiis", 0) / summary["cells"] / summary["simulated_s"]
    numbers = {key: value for key, value in summary.items() if not isinstance(value, dict | list)}
    head = {"users_per_cell": users, "wall_loss_db": wall_db, "variation": variation}
    return head | numbers | {"hiis_per_cell_s": hiis_per_s}


def _entries(runs: pd.DataFrame) -> list[tuple[int, str, pd.DataFrame]]:
    groups = runs.groupby(["users_per_cell", "scheduler"], sort=False)
    return [(users, scheme, group) for (users, scheme), group in groups]


def _table_rows(runs: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"{scheme}, {users} users: {measure}", published, estimate(group[measure]))
        for users, scheme, group in _entries(runs)
        for measure, published in zip(
            (*MEASURES, "unserved_pct"), (*TABLE_III[scheme][users], None), strict=True
        )
    ]


def _table_iii(runs: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for users, scheme, group in _entries(runs):
        cells = (
            f"{estimate(group[measure]):.1f} ({published:.1f})"
            for measure, published in zip(MEASURES, TABLE_III[scheme][users], strict=True)
        )
        lines.append([users, SCHEMES[scheme], *cells, f"{estimate(group['unserved_pct']):.1f}"])
    return pd.DataFrame(
        lines, columns=["Load", "Scheme", "Outage %", "Users", "Mbit/s", "Unserved %"]
    )


def _mean_errors(runs: pd.DataFrame) -> list[dict[str, Any]]:
    ours = np.array([group[list(MEASURES)].mean() for _, _, group in _entries(runs)])
    published = np.array([TABLE_III[scheme][users] for users, scheme, _ in _entries(runs)])
    error, error_pct = np.abs(ours - published), 100 * np.abs(ours / published - 1)
    return [
        row("Mean error in outage (points)", None, error[:, 0].mean()),
        row("Mean error in users (%)", None, error_pct[:, 1].mean()),
        row("Mean error in throughput (%)", None, error_pct[:, 2].mean()),
    ]


def _gain(runs: pd.DataFrame, measure: str, worse: str, better: str) -> Estimate:
    each = runs.pivot(index="seed", columns="scheduler", values=measure)
    return estimate(each[worse] - each[better])


def _gain_row(runs: pd.DataFrame, measure: str, worse: str, better: str) -> dict[str, Any]:
    published = round(TABLE_III[worse][8][0] - TABLE_III[better][8][0], 2)
    return row(
        f"8 users, paired: {measure} of {worse} less {better}",
        published if measure == "outage_pct" else None,
        _gain(runs, measure, worse, better),
    )


def _paired_gains(runs: pd.DataFrame) -> list[dict[str, Any]]:
    full = runs[runs["users_per_cell"] == 8]
    return [
        _gain_row(full, measure, *pair)
        for measure in ("outage_pct", "unserved_pct")
        for pair in (("random", "nlm"), ("random", "im"), ("im", "auraa"))
    ]


def _cooperation(paired: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        *(
            row(f"8 users, all pairs: outage_pct of {name}", TABLE_III[name][8][0], estimate(own))
            for name, own in paired.groupby("scheduler")["outage_pct"]
        ),
        *(_gain_row(paired, f"{name}_pct", *_PAIR) for name in ("outage", "unserved", "shortfall")),
    ]


def _signalling(runs: pd.DataFrame, every_run: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"{what}{how}, {users} users", published[users], estimate(group[measure]))
        for how, own in (
            ("", runs[runs["scheduler"] == "coraa"]),
            (" if sent at every run", every_run),
        )
        for what, measure, published in (
            ("HIIs a second from a cell", "hiis_per_cell_s", HII_PER_S),
            ("HII kbit/s from a cell", "signalling_kbps_per_cell", HII_KBPS),
        )
        for users, group in own.groupby("users_per_cell")
    ]


def _sensitivity(swept: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Variation": variation,
            "auRAA outage %": f"{estimate(own.loc[own['scheduler'] == 'auraa', 'outage_pct']):.1f}",
            "coRAA less auRAA: outage": f"{_gain(own, 'outage_pct', 'coraa', 'auraa'):.2f}",
            "unserved": f"{_gain(own, 'unserved_pct', 'coraa', 'auraa'):.2f}",
        }
        for variation, own in swept.groupby("variation", sort=False)
    )
