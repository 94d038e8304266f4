"""The enterprise study of López-Pérez, Chu, Vasilakos and Claussen (IEEE JSAC, 2014)."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...simulator import load_scenario, run
from ..comparison.statistics import estimate
from ..comparison.workers import Workers
from . import femto_figures, femto_solvers
from .femto_published import HII_KBPS, HII_PER_S, LOADS, MEASURES, SCHEMES, TABLE_III
from .findings import Study, readable, row

_LITERAL_CORAA = "coraa(tolerance_at=granted)"
_MARGINS_DB = (0.0, 1.0, 2.0, 3.0)
_WALL_STEPS_DB = (-1.0, 0.0, 1.0)


def conduct(quick: bool, workers: Workers) -> Study:
    seeds, duration_s = (4, 120) if quick else (12, 600)
    wall_db = load_scenario("enterprise").channel.wall_loss_db
    table = [(scheme, users, wall_db) for users in LOADS for scheme in SCHEMES]
    runs = _run_all(workers, "Table III", table, seeds, duration_s)
    variants = [f"auraa(margin_db={margin_db:g})" for margin_db in _MARGINS_DB]
    sweep = [(scheme, 8, wall_db) for scheme in (*variants, _LITERAL_CORAA)]
    sweep += [(s, 8, wall_db + step) for s in ("random", "im", "auraa") for step in _WALL_STEPS_DB]
    swept = _run_all(workers, "Margin and wall loss", sweep, seeds, duration_s / 4)

    figures, figure_rows = femto_figures.draw_all(workers, 20 if quick else 100)
    figures["table-3"] = femto_figures.table_iii(runs)
    verdict = [*_mean_errors(runs), *_paired_gains(runs)]
    other = [*_signalling(runs), *figure_rows, *femto_solvers.times(15 if quick else 100)]
    title = f"Table III: ours ± 95 % interval (published), from {seeds} runs of {duration_s} s"
    return Study(
        "femto",
        pd.DataFrame([*_table_rows(runs), *verdict, *other]),
        {
            title: _table_iii(runs),
            "Agreement with Table III": readable(verdict),
            f"Sensitivity at 8 users a cell, from runs of {duration_s / 4:g} s": _sensitivity(
                swept
            ),
            "Signalling, convergence and solver times": readable(other),
        },
        figures,
        {"runs": runs, "sensitivity": swept},
    )


def _run_all(
    workers: Workers, what: str, cases: list[tuple[str, int, float]], seeds: int, duration_s: float
) -> pd.DataFrame:
    tasks = [(*case, seed, duration_s) for case, seed in product(cases, range(seeds))]
    return pd.DataFrame(workers.map(what, _run_one, tasks))


def _run_one(
    scheme: str, users: int, wall_db: float, seed: int, duration_s: float
) -> dict[str, Any]:
    overrides = {
        "duration_s": duration_s,
        "traffic.users_per_cell": users,
        "channel.wall_loss_db": wall_db,
        "probes.traces": [],
    }
    summary = run("enterprise", scheme, seed=seed, overrides=overrides).summary
    numbers = {key: value for key, value in summary.items() if not isinstance(value, dict)}
    return {"users_per_cell": users, "wall_loss_db": wall_db, **numbers}


def _entries(runs: pd.DataFrame) -> list[tuple[int, str, pd.DataFrame]]:
    groups = runs.groupby(["users_per_cell", "scheduler"], sort=False)
    return [(users, scheme, group) for (users, scheme), group in groups]


def _table_rows(runs: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"{scheme}, {users} users: {measure}", published, estimate(group[measure]))
        for users, scheme, group in _entries(runs)
        for measure, published in zip(
            (*MEASURES, "unserved_pct"), (*TABLE_III[users][scheme], None), strict=True
        )
    ]


def _table_iii(runs: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for users, scheme, group in _entries(runs):
        cells = (
            f"{estimate(group[measure]):.1f} ({published:.1f})"
            for measure, published in zip(MEASURES, TABLE_III[users][scheme], strict=True)
        )
        lines.append([users, SCHEMES[scheme], *cells, f"{estimate(group['unserved_pct']):.1f}"])
    return pd.DataFrame(
        lines, columns=["Load", "Scheme", "Outage %", "Users", "Mbit/s", "Unserved %"]
    )


def _mean_errors(runs: pd.DataFrame) -> list[dict[str, Any]]:
    ours = np.array([group[list(MEASURES)].mean() for _, _, group in _entries(runs)])
    published = np.array([TABLE_III[users][scheme] for users, scheme, _ in _entries(runs)])
    error, error_pct = np.abs(ours - published), 100 * np.abs(ours / published - 1)
    return [
        row("Mean error in outage (points)", None, error[:, 0].mean()),
        row("Mean error in users (%)", None, error_pct[:, 1].mean()),
        row("Mean error in throughput (%)", None, error_pct[:, 2].mean()),
    ]


def _paired_gains(runs: pd.DataFrame) -> list[dict[str, Any]]:
    full = runs[runs["users_per_cell"] == 8].pivot(index="seed", columns="scheduler")
    return [
        row(
            f"8 users, paired: {measure} of {worse} less {better}",
            round(TABLE_III[8][worse][0] - TABLE_III[8][better][0], 2) if published else None,
            estimate(full[measure][worse] - full[measure][better]),
        )
        for measure, published in (("outage_pct", True), ("unserved_pct", False))
        for worse, better in (("random", "im"), ("im", "auraa"), ("auraa", "coraa"))
    ]


def _signalling(runs: pd.DataFrame) -> list[dict[str, Any]]:
    coraa = runs[runs["scheduler"] == "coraa"].groupby("users_per_cell")
    return [
        row(f"{what}, {users} users", published[users], estimate(group[measure]))
        for what, measure, published in (
            ("HIIs a second from a cell", "messages_per_cell_s", HII_PER_S),
            ("HII kbit/s from a cell", "signalling_kbps_per_cell", HII_KBPS),
        )
        for users, group in coraa
    ]


def _sensitivity(swept: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Scheme": scheme,
            "Wall dB": f"{wall_db:g}",
            "Outage %": f"{estimate(group['outage_pct']):.1f}",
            "Unserved %": f"{estimate(group['unserved_pct']):.1f}",
            "HIIs/s": f"{group['messages_per_cell_s'].mean():.0f}",
        }
        for (scheme, wall_db), group in swept.groupby(["scheduler", "wall_loss_db"], sort=False)
    )
