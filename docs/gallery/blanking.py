# %% [markdown]
# # Small cells and eICIC
#
# **How far can pico cells extend their range, with and without blank slots?**
#
# The preset `hetnet` has four pico cells in each of 21 macro cells. A bias draws users to the pico
# cells, although they hear the macro cell more loudly. Under `eicic`, the macro cells keep silent
# in three slots of eight.

# %%
import sys

from rrmsim.experiments import compare, draw

QUICK = "--quick" in sys.argv

found = compare(
    "hetnet",
    ["proportional-fair", "eicic(blank=3)"],
    labels=["No blanking", "3 blank slots in 8"],
    sweep={"tiers.pico.bias_db": [0, 12] if QUICK else [0, 3, 6, 9, 12, 15]},
    overrides={
        "mode": "slots",
        "duration_s": 0.4 if QUICK else 1.2,
        "warmup_s": 0.2,
        "traffic": {"users_per_cell": 12, "holding_s": 1e9, "outage_s": 1e9},  # Nobody leaves.
    },
    metric="p5_throughput_kbps",
    replications=2 if QUICK else 8,
    jobs=1 if QUICK else None,
)
edge = found.means[found.means["metric"] == "p5_throughput_kbps"]
print(edge.pivot_table("mean", "tiers.pico.bias_db", "scheduler", sort=False).round())

# %% [markdown]
# Without blanking, the limit is about 6 dB. Beyond it, over 5 % of the users are out of range, and
# starve. With blanking, the edge rate still rises at 15 dB. But blanking does harm at a low bias.

# %%
figure = draw(found)["sweep-1"]
figure.savefig("blanking.png", dpi=200)
figure
