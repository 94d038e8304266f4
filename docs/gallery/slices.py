# %% [markdown]
# # Slices
#
# **How large a share must a video slice be guaranteed, and what does that cost the others?**
#
# One LTE cell has eight users. Each watches a video whose frames must arrive within 50 ms, and each
# downloads without end. The two flows are in two slices. A slice gets at least its `min_share` of
# the resource blocks while it has data, and lends what it does not need.

# %%
import sys

import matplotlib.pyplot as plt

from rrmsim.experiments import compare

QUICK = "--quick" in sys.argv
SHARE = "slices.video.min_share"

video = {"kind": "xr", "rate_mbps": 2, "delay_budget_ms": 50, "drop_late": True, "slice": "video"}
found = compare(
    "lte-full-buffer",
    ["proportional-fair"],
    overrides={
        "layout": {"cells": 1, "sectors": 1, "wrap": False},
        "traffic.users_per_cell": 8,
        "traffic.flow": [video, {"kind": "full-buffer", "slice": "data"}],
        "slices": {"video": {"scheduler": "m-lwdf"}, "data": {}},
        "duration_s": 1 if QUICK else 5,
    },
    sweep={SHARE: [0, 0.9] if QUICK else [0, 0.2, 0.4, 0.6, 0.8, 0.9]},
    metric="video_late_pct",
    replications=2 if QUICK else 20,
    jobs=1 if QUICK else None,
)

# %% [markdown]
# What is not guaranteed is split equally. So the video can have half of the cell without any
# guarantee, and 0.6 with one of 0.2. Late frames are rare from a guarantee of about 0.6 on. The
# cost levels off, because the video lends what it does not use. The bars are 95 % intervals.

# %%
figure, panels = plt.subplots(2, sharex=True, figsize=(3.5, 3.2), dpi=200, layout="constrained")
shown = {"video_late_pct": "Late frames (%)", "data_throughput_mbps": "Data (Mbit/s)"}
for axes, (metric, label) in zip(panels, shown.items(), strict=True):
    points = found.means[(found.means["metric"] == metric) & (found.means[SHARE] != "all")]
    axes.errorbar(points[SHARE].astype(float), points["mean"], points["ci95"], marker="o")
    axes.set(ylabel=label, ylim=0)
panels[1].set_xlabel("Guaranteed share of the video slice")
figure.savefig("slices.png")
