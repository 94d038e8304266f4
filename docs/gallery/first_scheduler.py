# %% [markdown]
# # A first scheduler
#
# **Do fewer packets come late if the scheduler watches their deadlines?**
#
# The preset `lte-mixed` has nine LTE cells with voice, video and downloads. Our scheduler is
# proportional fair, with a higher priority for a packet that has used up much of its delay budget.
# It meets plain proportional fair and the well-known M-LWDF, on the same users and channels.

# %%
import sys

from rrmsim.experiments import compare, draw

QUICK = "--quick" in sys.argv


def urgent(slot):
    waited = slot.head_delay_ms / slot.delay_budget_ms  # 0 for a flow without a budget
    return slot.rate_kbps / slot.average_kbps * (1 + 50 * waited)


found = compare(
    "lte-mixed",
    ["proportional-fair", urgent, "m-lwdf"],
    sweep={"traffic.users_per_cell": [22, 24] if QUICK else [12, 16, 20, 24]},
    overrides={"duration_s": 2 if QUICK else 6},
    replications=2 if QUICK else 10,
    jobs=1 if QUICK else None,
)
overall = found.means[found.means["traffic.users_per_cell"] == "all"]
shown = overall[overall["metric"].isin(["late_pct", "perceived_mbps"])]
print(shown[["metric", "scheduler", "mean", "ci95"]].round(2).to_string(index=False))

# %% [markdown]
# Yes, and the gain grows with the load. But look at `perceived_mbps`, the rate of the downloads.
# Our scheduler takes about a sixth of that away, while M-LWDF gets most of the gain for nothing.

# %%
figure = draw(found)["sweep-1"]
figure.savefig("first_scheduler.png", dpi=200)
figure
