"""What it does to results that weak interferers keep their mean gain, beside the seeds' noise."""

import warnings

import numpy as np

from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.simulator import run

IN_SLOTS = {"mode": "slots", "scheduler": "proportional-fair", "channel.fading": True}
IN_SLOTS |= {"duration_s": 1, "warmup_s": 0.2, "probes.traces": []}
OPEN_FLOOR = {"layout": {"columns": 8, "rows": 8}, "channel.wall_loss_db": 0, "duration_s": 0.6}
CASES = {  # The share was chosen on the first two and the last.
    "lte-full-buffer": ("lte-full-buffer", {"duration_s": 1, "warmup_s": 0.2}),
    "lte-macro": ("lte-macro", {"duration_s": 4}),
    "lte-mixed": ("lte-mixed", {"duration_s": 3}),
    "umi": ("umi", IN_SLOTS | {"layout.cells": 7}),
    "hetnet": ("hetnet", IN_SLOTS | {"layout.cells": 3}),
    "hetnet under eicic": ("hetnet", IN_SLOTS | {"layout.cells": 3, "scheduler": "eicic"}),
    "indoor-office": ("indoor-office", IN_SLOTS),
    "64 cells in free space": ("enterprise", IN_SLOTS | OPEN_FLOOR),
}
SEEDS = range(10, 18)


def _change_pct(spared, exact, key):
    """The mean with its 95 % interval, and the exact result's standard deviation over seeds."""
    spared, exact = (np.array([found[key] for found in side]) for side in (spared, exact))
    change_pct = estimate(100 * (spared - exact) / exact.mean())
    return f"{change_pct:.1f}", 100 * exact.std(ddof=1) / exact.mean()


def weak_links(show):
    """`show` prints a table from its header and rows."""
    rows = []
    for name, (preset, keys) in CASES.items():
        with warnings.catch_warnings(action="ignore"):
            spared, exact = (
                [run(preset, seed=seed, overrides=keys | own).summary for seed in SEEDS]
                for own in ({}, {"channel.strong_within_db": 1000})
            )
        files = spared[0]["perceived_mbps"]
        keys = ("perceived_mbps", "delay_mean_ms") if files else ("uncapped_mbps", "geomean_kbps")
        rows += [[name, key, *_change_pct(spared, exact, key)] for key in keys]
    show(["In slots, with fading", "Result", "Change (%)", "Seeds' spread (%)"], rows)
