# %% [markdown]
# # A learning agent
#
# **Can an agent learn to set the cells' powers, and does it beat a simple rule?**
#
# Three large cells are short of power. An agent sets each cell's power once a second, through a
# Gymnasium environment, which needs the extra `learn`. Its policy is a linear function of the
# cell's load. The cross-entropy method trains it: try random weights, and draw the next ones around
# the best.

# %%
import sys

import numpy as np

from rrmsim.experiments import as_strategy, compare, draw, gym_env

QUICK = "--quick" in sys.argv

CELLS = 3
task = {"layout.cells": CELLS, "layout.site_distance_m": 1500, "traffic.hotspots": []}
task["duration_s"] = 3 if QUICK else 20
env = gym_env("hotspot", "power", overrides=task)


def linear(weights):
    """An action of 0 is the nominal power, and 1 the greatest. Feature 2 is the load."""
    return lambda seen: np.clip(weights[0] + weights[1] * seen.reshape(CELLS, -1)[:, 2], -1, 1)


def score(policy, seed):
    seen, _ = env.reset(seed=seed)
    total, truncated = 0, False
    while not truncated:
        seen, reward, _, truncated, _ = env.step(policy(seen))
        total += reward
    return total


rng, mean, spread = np.random.default_rng(0), np.zeros(2), np.ones(2)
for generation in range(4 if QUICK else 10):
    tried = rng.normal(mean, spread, (10, 2))
    best = tried[np.argsort([score(linear(weights), generation) for weights in tried])[-3:]]
    mean, spread = best.mean(axis=0), best.std(axis=0) + 0.1

# %% [markdown]
# The trained policy goes into a comparison like any other strategy, on seeds that it has not seen.

# %%
schemes = {
    "Nominal power": "fixed-reuse",
    "Learned": as_strategy(env, linear(mean)),
    "Greatest power": as_strategy(env, linear([1, 0])),
}
found = compare(
    "hotspot",
    list(schemes.values()),
    labels=list(schemes),
    overrides=task,
    seed=100,
    replications=10 if QUICK else 40,
    jobs=1,
)
print(found.finding())

# %% [markdown]
# It learns to turn the power up, and so it beats doing nothing. It does not beat the simple rule of
# always sending at the greatest power. Always give an agent such a rival.

# %%
figure = draw(found, column=True)["differences"]
figure.savefig("learning_agent.png", dpi=200)
figure
