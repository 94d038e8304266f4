"""Small cells in slots: edge and mean rates over the picos' bias and the macros' blanking."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...simulator import run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import Estimate, estimate
from ..figures.style import legend_below, line_style, panels
from .findings import Study, readable, row

# Full buffers. Nobody leaves or is dropped, so each rate is over the whole run.
HETNET = {
    "mode": "slots",
    "warmup_s": 0.2,
    "traffic": {"users_per_cell": 12, "holding_s": 1e9, "outage_s": 1e9},
    "probes.traces": [],
}
_RATES = {"edge_kbps": "5th-percentile rate (kbit/s)", "mean_kbps": "Mean rate (kbit/s)"}
_Setting = tuple[int, int]  # the bias in dB, and the blank slots


def conduct(quick: bool, workers: Workers) -> Study:
    biases_db, blanks = ((0, 12), (0, 3)) if quick else ((0, 6, 12, 18), (0, 1, 2, 3, 4, 5))
    seeds, duration_s = (range(4), 0.6) if quick else (range(20), 2.2)
    tasks = [(bias, blank, n, duration_s) for n in seeds for bias in biases_db for blank in blanks]
    runs = pd.DataFrame(workers.map("Bias and blanking", _run, tasks))
    by_seed = runs.set_index(["seed", "bias_db", "blank"]).unstack(["bias_db", "blank"])
    findings = _best_against_best(by_seed)
    tables = {"Rates, and their differences from no blanking at that bias": _table(by_seed)}
    tables["Findings"] = readable(findings).drop(columns="Published")
    rows = pd.DataFrame(findings + _rows(by_seed))
    return Study("eicic", rows, tables, {"rates": _draw(by_seed)}, {"runs": runs})


def _run(bias_db: int, blank: int, seed: int, duration_s: float) -> dict[str, Any]:
    scheduler = f"eicic(blank={blank})" if blank else "proportional-fair"
    overrides = HETNET | {"tiers.pico.bias_db": bias_db, "duration_s": duration_s}
    summary = run("hetnet", scheduler, seed=seed, overrides=overrides).summary
    return {
        "bias_db": bias_db,
        "blank": blank,
        "seed": seed,
        "edge_kbps": summary["p5_throughput_kbps"],
        "mean_kbps": 1e3 * summary["uncapped_mbps"] / summary["mean_users"],
        "geomean_kbps": summary["geomean_kbps"],
    }


def _paired(rates: pd.DataFrame, setting: _Setting) -> tuple[Estimate, Estimate]:
    """The mean, and the difference from no blanking at the same bias."""
    return estimate(rates[setting]), estimate(rates[setting] - rates[setting[0], 0])


def _name(setting: _Setting) -> str:
    return f"bias {setting[0]} dB, {setting[1] or 'no'} blank"


def _rows(by_seed: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for metric in _RATES:
        for setting in by_seed[metric]:
            mean, gain = _paired(by_seed[metric], setting)
            rows.append(row(f"{_name(setting)}: {metric}", None, mean))
            if setting[1]:
                rows.append(row(f"{_name(setting)}: {metric}, difference from none", None, gain))
    return rows


def _table(by_seed: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for setting in by_seed["edge_kbps"]:
        line = {"Bias (dB)": str(setting[0]), "Blank slots": str(setting[1])}
        for metric, words in _RATES.items():
            mean, gain = _paired(by_seed[metric], setting)
            line[words] = f"{mean:.0f}"
            line[f"Difference in the {metric[:4]}"] = f"{gain:.0f}" if setting[1] else ""
        lines.append(line)
    return pd.DataFrame(lines)


def _best_against_best(by_seed: pd.DataFrame) -> list[dict[str, Any]]:
    """Each side's best setting for the edge is chosen on half the seeds, and judged on the rest."""
    edge_kbps, judged = by_seed["edge_kbps"].iloc[::2].mean(), by_seed.iloc[1::2]
    blanking = edge_kbps.index.get_level_values("blank") > 0
    ours, plain = edge_kbps[blanking].idxmax(), edge_kbps[~blanking].idxmax()
    what = f"best with blanking ({_name(ours)}), difference from best without ({_name(plain)})"
    return [
        row(f"{what}: {metric}", None, estimate(judged[metric][ours] - judged[metric][plain]))
        for metric in (*_RATES, "geomean_kbps")
    ]


def _draw(by_seed: pd.DataFrame) -> Figure:
    figure, all_axes = panels("Users' rates over the picos' bias and the macros' blanking", 1, 2)
    lines = {}
    for axes, (metric, words) in zip(all_axes, _RATES.items(), strict=True):
        for number, bias_db in enumerate(by_seed[metric].columns.unique("bias_db")):
            rates, style = by_seed[metric][bias_db], line_style(number, marked=True)
            mean, ci95 = zip(*(estimate(rates[blank]) for blank in rates), strict=True)
            bars = axes.errorbar(rates.columns, mean, ci95, elinewidth=0.8, **style)
            lines[f"Bias {bias_db} dB"] = bars.lines[0]
        axes.set(xlabel="Blank slots in 8", ylabel=words, xticks=rates.columns, ylim=(0, None))
    legend_below(figure, lines)
    return figure
