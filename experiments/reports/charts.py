"""The figures of a comparison."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.support.arrays import Floats
from ...simulator.world.deployment import Deployment
from ..comparison.outcome import Comparison
from ..comparison.statistics import ALL_POINTS, Estimate, estimate
from ..comparison.wording import overall
from ..figures.causes import stack_causes
from ..figures.labels import (
    BY_CAUSE,
    FLOWS,
    UPLINK,
    Quantity,
    direction_of,
    in_the_downlink,
    label,
    quantity,
)
from ..figures.maps import coverage_figure, survey
from ..figures.measured import varies
from ..figures.style import legend_below, log_x, panels, plot_cdf, usual_size, wrapped
from .scheme_styles import SchemeCharts, interval
from .sweep_charts import draw_sweep

# By figure, the curve of each run that it draws. One that no run has is left out.
_CDFS = {"cdf-throughput": "uncapped_kbps", "cdf-sinr": "sinr_db", "cdf-uplink": "uplink_kbps"}
_SERIES = {"unserved-over-time": "unserved_users", "throughput-over-time": "throughput_mbps"}


def draw_comparison(found: Comparison, deployment: Deployment) -> dict[str, Figure]:
    """Those that have something to show, by name."""
    figures: dict[str, Figure | None] = {}
    if len(found.runs):
        charts = _Charts(found)
        figures |= {"ranking": charts.ranking(), "differences": charts.differences()}
        figures |= {"causes": charts.causes(), **draw_sweep(found)}
        figures |= {name: charts.cdf(curve) for name, curve in _CDFS.items()}
        for own in product(("", UPLINK), (*FLOWS, *found.scenario.slices)):
            whose = "".join(own)
            figures[f"cdf-delay-{whose}"] = charts.cdf(f"{whose}_delay_ms", of_packets=True)
        figures |= {name: charts.series(curve) for name, curve in _SERIES.items()}
    title = f"The network of {found.scenario.name}, in the first replication"
    figures["network"] = coverage_figure(title, deployment, survey(deployment))
    return {name: figure for name, figure in figures.items() if figure}


class _Charts(SchemeCharts):
    def __init__(self, found: Comparison) -> None:
        super().__init__(found)
        self._last_point = {key: found.runs[key].iloc[-1] for key in found.sweep_keys}

    def ranking(self) -> Figure | None:
        title = f"{self._metric.words} of each scheme"
        return self._bars(self._found.means, title, self._metric)

    def differences(self) -> Figure | None:
        title = f"Paired difference from {self._names[self._found.schedulers[0]]}"
        return self._bars(self._found.differences, title, self._metric.difference)

    def causes(self) -> Figure | None:
        found, names = self._found, self._found._causes
        means = overall(found.means)
        shares, total = (
            means.pivot(index="scheduler", columns="metric", values=column).reindex(
                found.schedulers
            )
            for column in ("mean", "ci95")
        )
        shares = shares.dropna(subset=names)
        if not shares[names].any(axis=None):
            return None
        title = in_the_downlink("Why users were unserved", found.scenario.has_uplink)
        what, whole = quantity("unserved_pct"), shares["unserved_pct"].to_numpy()
        ci95 = total.loc[shares.index, "unserved_pct"].to_numpy()
        labels = [self._marked(scheduler) for scheduler in shares.index]
        figure, axes = self._rows(title, what, labels, whole, ci95)
        places, half_width = range(len(shares)), abs(interval(whole, ci95, what) - whole)
        marks = stack_causes(axes, places, {BY_CAUSE[n]: shares[n].to_numpy() for n in names})
        axes.errorbar(whole, places, xerr=half_width, fmt="none", color="black", capsize=2)
        axes.invert_yaxis()
        legend_below(figure, marks)
        return figure

    def cdf(self, curve: str, of_packets: bool = False) -> Figure | None:
        pooled = {s: np.concatenate(runs) for s, runs in self._curves(curve).items()}
        if not (pooled := {s: values for s, values in pooled.items() if len(values)}):
            return None
        if not varies(np.concatenate(list(pooled.values()))):
            return None
        what = "beam_sinr_db" if curve == "sinr_db" and self._found.scenario.has_mimo else curve
        title = self._directed(f"Distribution of {quantity(what).in_a_sentence}", curve)
        figure, axes = self._panel(title, ["all replications pooled", *self._where()])
        for scheduler, values in pooled.items():
            plot_cdf(axes, values, **self._style(scheduler, along_a_curve=True))
        axes.set_xlabel(label(what))
        if of_packets:
            log_x(axes)
        share = "Share of packets not lost" if of_packets else "Share of users"
        share += " with grants" * (curve == "sinr_db")
        return self._finish(figure, share, dict(zip(pooled, axes.lines, strict=True)))

    def series(self, curve: str) -> Figure | None:
        # Runs stored by release 0.1 have their warm-up in their curves.
        times_s = {s: np.array(runs[0]) for s, runs in self._curves("time_s").items()}
        kept = {s: time_s > self._found.scenario.warmup_s for s, time_s in times_s.items()}
        curves = {s: np.array(runs)[:, kept[s]] for s, runs in self._curves(curve).items()}
        what = quantity(curve)
        if not any(varies(np.mean(runs, axis=0)) for runs in curves.values()):
            return None
        notes = ["means with 95 % bands", *self._where()]
        figure, axes = self._panel(self._directed(f"{what.words} over time", curve), notes)
        for scheduler, runs in curves.items():
            mean, ci95 = np.transpose([estimate(at) for at in np.transpose(runs)])
            style = self._style(scheduler, along_a_curve=True)
            time_s = times_s[scheduler][kept[scheduler]]
            axes.plot(time_s, mean, **style)
            low, high = interval(mean, ci95, what)
            axes.fill_between(time_s, low, high, color=style["color"], alpha=0.15, lw=0)
        axes.set_xlabel("Time (s)")
        return self._finish(figure, str(what), dict(zip(curves, axes.lines, strict=True)))

    def _bars(self, estimates: pd.DataFrame, title: str, what: Quantity) -> Figure | None:
        rows = overall(estimates[estimates["metric"] == self._found.metric]).dropna(subset="mean")
        if not varies([0, *rows["mean"]]):
            return None
        rows = rows.sort_values("mean", ascending=what.better > 0)
        caveats = self._found._wording.caveats
        rows = rows.iloc[np.argsort(~caveats.rank_last(rows), kind="stable")]
        names = [
            self._names[scheduler] + (f"\n({caveat.what})" if caveat else "")
            for scheduler, caveat in zip(rows["scheduler"], caveats.of(rows), strict=True)
        ]
        mean, ci95 = rows["mean"].to_numpy(), rows["ci95"].to_numpy()
        figure, axes = self._rows(title, what, names, mean, ci95)
        colours = [self._style(scheduler)["color"] for scheduler in rows["scheduler"]]
        half_width = abs(interval(mean, ci95, what) - mean)
        axes.barh(
            range(len(rows)), mean, 0.6, xerr=half_width, color=colours, alpha=0.75, capsize=2
        )
        return figure

    def _rows(
        self, title: str, what: Quantity, names: list[str], mean: Floats, ci95: Floats
    ) -> tuple[Figure, Axes]:
        """For bars along x, with their names on the left and their estimates on the right."""
        width_in, places = usual_size()[0], range(len(names))
        names = [wrapped(name, 0.35 * width_in) for name in names]
        row_in = 0.2 + 0.15 * max(name.count("\n") + 1 for name in names)
        swept = (self._found.means[self._found.sweep_keys] == ALL_POINTS).any(axis=None)
        notes = ["95 % intervals", "averaged over the sweep" * bool(swept)]
        figure, axes = self._panel(title, notes, (width_in, 1.3 + row_in * len(names)))
        axes.set_yticks(places, names)
        values = axes.secondary_yaxis("right")
        values.set_ticks(places, [str(Estimate(*e)) for e in zip(mean, ci95, strict=True)])
        values.tick_params(length=0)
        values.spines["right"].set_visible(False)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.grid(False, axis="y")
        axes.locator_params("x", nbins=int(width_in))
        axes.set_xlabel(wrapped(str(what), 0.7 * width_in))
        return figure, axes

    def _panel(
        self, title: str, notes: list[str], size: tuple[float, float] | None = None
    ) -> tuple[Figure, Axes]:
        figure, (axes,) = panels(self._title(title, notes), size=size or usual_size())
        return figure, axes

    def _directed(self, title: str, curve: str) -> str:
        return in_the_downlink(title, self._found.scenario.has_uplink and not direction_of(curve))

    def _finish(self, figure: Figure, y_label: str, lines: dict[str, Any]) -> Figure:
        figure.axes[0].set_ylabel(wrapped(y_label, 0.7 * figure.get_figheight()))
        self._legend(figure, lines)
        return figure

    def _curves(self, curve: str) -> dict[str, list[list[float]]]:
        """By scheme, each run's at the last point of the sweep."""
        found: dict[str, list[list[float]]] = {}
        for head, record in self._found._finished:
            if curve in record["curves"] and self._last_point.items() <= head.items():
                found.setdefault(head["scheduler"], []).append(record["curves"][curve])
        return found

    def _where(self) -> list[str]:
        named = {quantity(key): value for key, value in self._last_point.items()}
        return [f"{key.in_a_sentence} {value} {key.unit}".strip() for key, value in named.items()]
