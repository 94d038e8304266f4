# %% [markdown]
# # A crowd and load balancing
#
# **When a crowd crosses the network, is it better to move subchannels or users?**
#
# In the preset `hotspot`, a crowd of 120 builds up, crosses twenty macro cells and leaves. With
# reuse 1, every cell has the whole band. Dynamic resource assignment (DRA) moves subchannels to the
# full cells. Load balancing keeps reuse 3, and hands users over to cells that have room.

# %%
import sys

import matplotlib.pyplot as plt
import pandas as pd
from scipy import stats

from rrmsim.simulator import run

QUICK = "--quick" in sys.argv
SCHEMES = {"Reuse 1": "none", "DRA": "dra", "Load balancing": "fixed-reuse+load-balance"}
STEP_S = 20


def unserved_users(scheme, seed):
    keys = {"probes": {"period_s": STEP_S, "traces": ["network"]}}
    keys["duration_s"] = 80 if QUICK else 300
    trace = run("hotspot", scheme, seed=seed, overrides=keys).traces["network"]
    return trace.set_index(trace["time_s"] - STEP_S / 2)["unserved_users"]


seeds = range(2 if QUICK else 8)
found = {
    name: pd.concat([unserved_users(scheme, seed) for seed in seeds], axis=1)
    for name, scheme in SCHEMES.items()
}
student = stats.t.ppf(0.975, len(seeds) - 1)
for name, by_seed in found.items():
    means = by_seed.mean()
    print(f"{name}: {means.mean():.1f} ± {student * means.sem():.1f} users are unserved")

# %% [markdown]
# Moving users is better. The bands are 95 % confidence intervals over the seeds.

# %%
figure, axes = plt.subplots(figsize=(3.5, 2.8), dpi=200, layout="constrained")
for (name, by_seed), dashes in zip(found.items(), ["-", "--", ":"], strict=True):
    mean, ci95 = by_seed.mean(axis=1), student * by_seed.sem(axis=1)
    axes.plot(mean, dashes, label=name)
    axes.fill_between(mean.index, mean - ci95, mean + ci95, alpha=0.2)
axes.set(xlabel="Time (s)", ylabel="Unserved users", ylim=0)
figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
figure.savefig("crowd.png")
