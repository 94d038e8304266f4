"""3GPP's large-scale calibration of TR 38.901 (Section 7.8.1) at 6 GHz."""

import numpy as np
import pandas as pd

from ...models.arrays import Floats
from ...models.units import to_db
from ...simulator import load_scenario
from ...simulator.world.deployment import Deployment
from ..comparison.statistics import estimate
from ..comparison.workers import Workers
from ..figures.style import panels, plot_cdf
from .findings import Study, readable, row

PERCENTILES = (5, 50, 95)
MEASURES = ("coupling gain", "geometry")
# 3GPP R1-165974, in dB
PUBLISHED = {
    "indoor-office": ((-71.1, -59.3, -45.0), (-4.4, 3.0, 17.9)),
    "umi": ((-142.3, -112.2, -74.8), (-1.7, 7.3, 24.9)),
}
_BATCHES = 8
_POINTS = 600


def conduct(quick: bool, workers: Workers) -> Study:
    seeds = 25 if quick else 100  # in each batch: a percentile needs many draws of the fields
    figure, all_axes = panels("Our CDFs (lines) and 3GPP's percentiles (dots)", 2, 2, sharey=True)
    rows = []
    for number, (preset, published) in enumerate(PUBLISHED.items()):
        tasks = [(preset, range(b * seeds, (b + 1) * seeds)) for b in range(_BATCHES)]
        batches = workers.map(f"Calibration of {preset}", samples_db, tasks)
        for index, (measure, theirs) in enumerate(zip(MEASURES, published, strict=True)):
            ours = np.array([np.percentile(batch[index], PERCENTILES) for batch in batches]).T
            rows += [
                row(f"{preset}: {measure}, {percentile}th percentile (dB)", value, estimate(own))
                for percentile, value, own in zip(PERCENTILES, theirs, ours, strict=True)
            ]
            axes, pooled = (
                all_axes[2 * number + index],
                np.hstack([batch[index] for batch in batches]),
            )
            plot_cdf(axes, pooled)
            axes.plot(theirs, np.array(PERCENTILES) / 100, "ko")
            axes.set(
                title=preset, xlabel=f"{measure} (dB)", xlim=np.percentile(pooled, [0.3, 99.7])
            )
    tables = {"Against 3GPP R1-165974": readable(rows)}
    return Study("calibration", pd.DataFrame(rows), tables, {"calibration": figure})


def samples_db(preset: str, seeds: range) -> Floats:
    """[measure, user]: the strongest sector's gain, and that over the sum of the others'."""
    gains = []
    for seed in seeds:
        deployment = Deployment(load_scenario(preset, {"seed": seed}))
        gains.append(deployment.gain(deployment.draw_points(np.random.default_rng(seed), _POINTS)))
    gain = np.sort(np.vstack(gains), axis=1)
    return to_db(np.array([gain[:, -1], gain[:, -1] / gain[:, :-1].sum(axis=1)]))
