# %% [markdown]
# # The femtocell study
#
# **Does it help when femtocells send with the least power, and when they cooperate?**
#
# The preset `enterprise` is the office floor of López-Pérez et al. (2014). Two baselines send at
# full power: one picks subchannels at random, and one where the interference is least (IM). auRAA
# minimises each cell's power, and coRAA adds messages between the cells.

# %%
import sys

from rrmsim.experiments import compare, draw

QUICK = "--quick" in sys.argv

found = compare(
    "enterprise",
    ["random", "im", "auraa", "coraa"],
    labels=["Random", "IM", "auRAA", "coRAA"],
    sweep={"traffic.users_per_cell": [6, 8] if QUICK else [4, 5, 6, 7, 8]},
    overrides={"duration_s": 20 if QUICK else 120},
    replications=2 if QUICK else 10,
    jobs=1 if QUICK else None,
)
print(found.finding())

# %% [markdown]
# Both help. The unserved time is the share of the time in which users get less than their
# 250 kbit/s. Cooperation halves it at full load. But it leaves a few users with nothing for a whole
# second, and the comparison points that out.

# %%
figure = draw(found)["sweep-1"]
figure.savefig("femtocells.png", dpi=200)
figure
