"""Trains PPO to put cells to sleep, and compares it with other strategies on unseen users.

    python docs/learning/ppo.py [FOLDER]

Needs the extra `learn` and Stable-Baselines3. FOLDER gets the comparison and its report.
"""

import sys
import time
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from rrmsim.experiments import as_strategy, compare, gym_env

SCENARIO = Path(__file__).with_name("crowd.toml")
STEPS = 60_000
CELL_W = 307.0  # what one cell draws at its nominal power


def make_env():
    return gym_env(SCENARIO, "sleep", step_s=2)


def train(seed=0):
    torch.set_num_threads(1)
    envs = make_vec_env(make_env, n_envs=4, seed=seed)
    # An action's effect is over within a few steps, so a short horizon keeps the noise out.
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=256,
        batch_size=256,
        gamma=0.8,
        gae_lambda=0.8,
        learning_rate=lambda left: 1.5e-3 * left,
        seed=seed,
    )
    return model.learn(STEPS)


def at_random(seen):
    """Seeded by what it sees, so that each run repeats and no two are alike."""
    return np.random.default_rng(seen.view(np.uint32)).integers(2, size=7)


def cost(result):
    """The reward turned round: unserved users, plus cells' worth of power, for each cell."""
    unserved_users = result.traces["network"]["unserved_users"].mean()
    return (unserved_users + result.summary["mains_power_w"] / CELL_W) / result.summary["cells"]


def judge(model, out=None):
    env = make_env()
    schemes = {
        "PPO": as_strategy(env, model),
        "nothing": "fixed-reuse",
        "random": as_strategy(env, at_random),
        "sleep": "fixed-reuse+sleep",
        "sleep, tuned": "none+sleep(sleep_load=0.7, wake_load=0.9, hold_s=4)",
    }
    return compare(
        SCENARIO,
        list(schemes.values()),
        labels=list(schemes),
        seed=1000,
        replications=30,
        metrics={"cost": cost},
        metric="cost",
        out=out,
    )


if __name__ == "__main__":
    started_s = time.process_time()
    trained = train()
    print(f"Trained in {time.process_time() - started_s:.0f} CPU s")
    comparison = judge(trained, out=sys.argv[1] if sys.argv[1:] else None)
    shown = "metric in ('cost', 'unserved_pct', 'mains_power_w', 'asleep_pct')"
    print(comparison.means.query(shown).to_string(index=False))
    print(comparison.differences.query("metric == 'cost'").to_string(index=False))
