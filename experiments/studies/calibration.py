"""3GPP's large-scale calibration of TR 38.901 (Section 7.8.1) at 6 GHz, and offloading."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.support.arrays import Floats
from ...models.units import to_db
from ...simulator import load_scenario
from ...simulator.world.deployment import Deployment
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import panels, plot_cdf
from .findings import Study, readable, row

PERCENTILES = (5, 50, 95)
MEASURES = ("coupling gain", "geometry")
# 3GPP R1-165974, in dB
PUBLISHED: dict[str, tuple[tuple[float | None, ...], ...]] = {
    "indoor-office": ((-71.1, -59.3, -45.0), (-4.4, 3.0, 17.9)),
    "umi": ((-142.3, -112.2, -74.8), (-1.7, 7.3, 24.9)),
    "uma": ((-150.4, -120.3, -86.0), (None, None, None)),
}
BIASES_DB = (0, 3, 6, 9, 12, 16)
CONFIGURATIONS = {"users spread evenly": {"tiers.pico.user_share": 0}, "users at the picos": {}}
_BATCHES = 8
_POINTS = 600


def conduct(quick: bool, workers: Workers) -> Study:
    seeds = 12 if quick else 100  # in each batch: a percentile needs many draws of the fields
    channel, figure = _channel(seeds, workers)
    offload = _offload(seeds // 8, workers)
    tables = {
        "Against 3GPP R1-165974": readable(channel),
        "Users on pico cells in hetnet; no published figure was found": readable(offload),
    }
    return Study("calibration", pd.DataFrame(channel + offload), tables, {"calibration": figure})


def _batches(seeds: int) -> list[range]:
    return [range(batch * seeds, (batch + 1) * seeds) for batch in range(_BATCHES)]


def _channel(seeds: int, workers: Workers) -> tuple[list[dict[str, Any]], Figure]:
    figure, all_axes = panels("Our CDFs (lines) and 3GPP's percentiles (dots)", 3, 2, sharey=True)
    rows = []
    for number, (preset, published) in enumerate(PUBLISHED.items()):
        tasks = [(preset, batch) for batch in _batches(seeds)]
        batches = workers.map(f"Calibration of {preset}", samples_db, tasks)
        for index, (measure, theirs) in enumerate(zip(MEASURES, published, strict=True)):
            ours = np.array([np.percentile(batch[index], PERCENTILES) for batch in batches]).T
            rows += [
                row(f"{preset}: {measure}, {percentile}th percentile (dB)", value, estimate(own))
                for percentile, value, own in zip(PERCENTILES, theirs, ours, strict=True)
            ]
            axes, pooled = all_axes[2 * number + index], np.hstack([b[index] for b in batches])
            plot_cdf(axes, pooled)
            axes.plot(np.array(theirs, float), np.array(PERCENTILES) / 100, "ko")
            axes.set(
                title=preset, xlabel=f"{measure} (dB)", xlim=np.percentile(pooled, [0.3, 99.7])
            )
    return rows, figure


def _offload(seeds: int, workers: Workers) -> list[dict[str, Any]]:
    rows = []
    for name, overrides in CONFIGURATIONS.items():
        tasks = [(overrides, batch) for batch in _batches(seeds)]
        shares_pct = np.transpose(workers.map(f"Offloading, {name}", offloaded_pct, tasks))
        rows += [
            row(f"hetnet, {name}: on picos at {bias_db} dB of bias (%)", None, estimate(own))
            for bias_db, own in zip(BIASES_DB, shares_pct, strict=True)
        ]
    return rows


def offloaded_pct(overrides: dict[str, Any], seeds: range) -> Floats:
    """[bias] the share of users whose best pico cell is within so many dB of their best macro."""
    leads_db = []
    for seed in seeds:
        deployment = Deployment(load_scenario("hetnet", overrides | {"seed": seed}))
        points_m = deployment.draw_points(np.random.default_rng(seed), 2 * _POINTS)
        macro, pico = np.hsplit(
            deployment.gain(points_m) * deployment.power_mw, [deployment.main_cells]
        )
        leads_db.append(to_db(macro.max(axis=1) / pico.max(axis=1)))
    return np.asarray(100 * (np.hstack(leads_db)[:, None] < BIASES_DB).mean(axis=0))


def samples_db(preset: str, seeds: range) -> Floats:
    """[measure, user]: the strongest sector's gain, and that over the sum of the others'."""
    gains = []
    for seed in seeds:
        deployment = Deployment(load_scenario(preset, {"seed": seed}))
        gains.append(deployment.gain(deployment.draw_points(np.random.default_rng(seed), _POINTS)))
    gain = np.sort(np.vstack(gains), axis=1)
    return to_db(np.array([gain[:, -1], gain[:, -1] / gain[:, :-1].sum(axis=1)]))
