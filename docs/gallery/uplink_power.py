# %% [markdown]
# # Uplink power control
#
# **What does a cell gain, and what does its edge lose, when users compensate only part of their
# path loss?**
#
# A user sends P0 + α × its coupling loss on each resource block, up to its greatest power. With
# α = 1, all users arrive equally strong. The preset `itu-uma` has urban macro cells, of which we
# take seven sites. Each α gets the values of P0 that bring a user with a loss of 110 dB to the same
# received levels.

# %%
import sys

import matplotlib.pyplot as plt

from rrmsim.experiments import compare

QUICK = "--quick" in sys.argv
LEVELS_DBM = [-106] if QUICK else [-112, -106, -100, -94]


def efficiencies(alpha):
    means = compare(
        "itu-uma",
        ["equal-shares"],
        overrides={
            "layout.cells": 3 if QUICK else 7,
            "traffic.flow": {"kind": "full-buffer", "uplink": True},
            "uplink.alpha": alpha,
            "duration_s": 0.2 if QUICK else 0.6,
            "warmup_s": 0.1 if QUICK else 0.2,
        },
        sweep={"uplink.p0_dbm": [round(level + (1 - alpha) * 110) for level in LEVELS_DBM]},
        replications=2 if QUICK else 6,
        jobs=1 if QUICK else None,
    ).means.query("`uplink.p0_dbm` != 'all'")
    return [means[means["metric"] == f"uplink_{part}_bps_hz"] for part in ("cell", "edge")]


found = {alpha: efficiencies(alpha) for alpha in (1.0, 0.8, 0.6)}

# %% [markdown]
# Full compensation is best for the edge. With α = 0.6, a cell carries about a quarter more, and its
# edge users get under half. Along each line P0 rises, until it only adds interference. The bars are
# 95 % intervals. These users drive and get equal shares, so the numbers differ from those of the
# uplink study, which has pedestrians and proportional fair.

# %%
figure, axes = plt.subplots(figsize=(3.5, 2.8), dpi=200, layout="constrained")
for (alpha, (cell, edge)), marker in zip(found.items(), "os^", strict=True):
    style = {"marker": marker, "ms": 4, "elinewidth": 0.5, "label": f"α = {alpha:g}"}
    axes.errorbar(cell["mean"], edge["mean"], edge["ci95"], cell["ci95"], **style)
axes.set(xlabel="Cell (bit/s/Hz)", ylabel="Edge user (bit/s/Hz)", ylim=0)
axes.legend(frameon=False, fontsize=8, loc="lower left")
figure.savefig("uplink_power.png")
