# %% [markdown]
# # Antennas against speed
#
# **Up to what speed does it pay to serve several users on one subchannel?**
#
# The preset `nr-urban` has cells with 32 ports at 4 GHz. A cell steers its beams by reports that
# are a few milliseconds old, so fast users hear each other's layers. Here the network is cut to
# nine cells and 5 MHz, and only the fading has the speed.

# %%
import sys

import matplotlib.pyplot as plt

from rrmsim.experiments import compare

QUICK = "--quick" in sys.argv
HZ_PER_KMH = 4e9 / 3e8 / 3.6
SPEEDS_KMH = [3, 60] if QUICK else [3, 8, 15, 30, 60]
WAYS = {"4 users, 2 layers": (4, 2), "1 user, 4 layers": (1, 4), "1 user, 2 layers": (1, 2)}

found = {
    name: compare(
        "nr-urban",
        ["proportional-fair"],
        overrides={
            "layout": {"cells": 1 if QUICK else 3, "power_dbm": 37.3},  # sites of three sectors
            "radio.bandwidth_mhz": 5,
            "mimo": {"max_users": users, "max_rank": layers},
            "duration_s": 0.1 if QUICK else 0.6,
            "warmup_s": 0.05 if QUICK else 0.3,
        },
        sweep={"channel.doppler_hz": [HZ_PER_KMH * speed for speed in SPEEDS_KMH]},
        replications=2 if QUICK else 6,
        jobs=1 if QUICK else None,
    ).means.query("metric == 'cell_bps_hz' and `channel.doppler_hz` != 'all'")
    for name, (users, layers) in WAYS.items()
}

# %% [markdown]
# Several users at once pay well at walking speed. Most of the gain is gone at 15 km/h. The bars are
# 95 % confidence intervals.

# %%
figure, axes = plt.subplots(figsize=(3.5, 2.8), dpi=200, layout="constrained")
for (name, points), marker in zip(found.items(), "os^", strict=True):
    axes.errorbar(SPEEDS_KMH, points["mean"], points["ci95"], marker=marker, ms=4, label=name)
axes.set(xlabel="Speed (km/h)", ylabel="Cell's efficiency (bit/s/Hz)", ylim=0)
axes.legend(frameon=False, fontsize=8)
figure.savefig("antennas.png")
