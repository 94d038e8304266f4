"""The learning environments' speed, beside a plain run and beside mobile-env."""

import time

import numpy as np

CONTROLS = ("power", "mask", "bias", "sleep")
PEERS = (("small", 3, 5), ("medium", 7, 15), ("large", 13, 30))  # with their cells and users


def _cpu_s(function, *arguments):
    started_s = time.process_time()
    function(*arguments)
    return time.process_time() - started_s


def _fastest_s(cases, rounds):
    """Each (function, arguments…) takes its turn in each round. The first round loads kernels."""
    return np.min([[_cpu_s(*case) for case in cases] for _ in range(rounds + 1)][1:], axis=0)


def _play(env, act, episodes=1):
    env.action_space.seed(0)
    for seed in range(episodes):
        env.reset(seed=seed)
        while not any(env.step(act())[2:4]):
            pass


def episode_rows(rounds=3):
    """On `hotspot` with steps of 1 s: an episode with its reset, against a plain run.

    Idle actions leave the network as the plain run has it. Random ones also add their own work,
    such as handovers.
    """
    from rrmsim.experiments import gym_env
    from rrmsim.simulator import Simulation, run

    static_mask = np.ravel([cell.mask for cell in Simulation("hotspot").network.cells])
    cases = [(lambda: run("hotspot", seed=0),)]
    for control in CONTROLS:
        env = gym_env("hotspot", control)
        idle = static_mask if control == "mask" else np.zeros(env.action_space.shape)
        cases += [(_play, env, idle.copy), (_play, env, env.action_space.sample)]
    plain_s, *episodes_s = _fastest_s(cases, rounds)
    ratios = np.reshape(episodes_s, (-1, 2)) / plain_s
    return [
        [name, 300 / (plain_s * own[0]), *own] for name, own in zip(CONTROLS, ratios, strict=True)
    ]


def peer_rows(rounds=3):
    """Steps per CPU second with resets, for random actions on walking users.

    Made alike, a step of ours is as mobile-env's: one round of movement, attachment and equal
    shares on one channel. At `hotspot`'s own periods, it has ten such rounds on 30 subchannels,
    and 25 reports. Our users come and go, so their number is a mean.
    """
    import gymnasium
    import mobile_env  # noqa: F401  (It registers its environments.)

    from rrmsim.experiments import gym_env

    rows = []
    for size, cells, users in PEERS:
        peer = gymnasium.make(f"mobile-{size}-central-v0").unwrapped
        assert (cells, users, 100) == (peer.NUM_STATIONS, peer.NUM_USERS, peer.EP_MAX_TIME)
        own = {
            "duration_s": 100,
            "scheduler": "round-robin",
            "layout.cells": cells,
            "mobility.model": "waypoint",
            "traffic": {"arrivals": "poisson", "hotspots": [], "users_per_cell": users / cells},
            "traffic.outage_s": 1e9,
        }
        alike = own | {
            "scheduler": "round-robin(period_s=1)",
            "radio.subchannels": 1,
            "cqi.period_ms": 1000,
            "mobility.step_ms": 1000,
            "traffic.window_s": 1,
        }
        envs = [peer, *(gym_env("hotspot", "bias", overrides=keys) for keys in (alike, own))]
        cpu_s = _fastest_s([(_play, env, env.action_space.sample, 3) for env in envs], rounds)
        rows.append([f"{cells} cells, {users} users", *(300 / cpu_s)])
    return rows


def learning(show):
    """`show` prints a table from its header and rows."""
    show(
        ["hotspot", "Steps per CPU s", "× a plain run, idle", "× a plain run, random"],
        episode_rows(),
    )
    show(["Steps per CPU s", "mobile-env", "rrmsim, alike", "rrmsim, own periods"], peer_rows())
