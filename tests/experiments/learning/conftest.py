import pytest

from rrmsim.experiments import gym_env

SMALL = {
    "layout.columns": 2,
    "layout.rows": 2,
    "duration_s": 3,
    "traffic.holding_s": 2,
    "traffic.demand_kbps": 700,
}
PACKETS = {"mode": "slots", "traffic.flow": {"kind": "poisson", "delay_budget_ms": 30}}
SLICES = {
    "mode": "slots",
    "slices": {"a": {"dedicated_share": 0.1, "min_share": 0.5}, "b": {"min_share": 0.4}},
    "traffic.flow": [{"slice": "a"}, {"slice": "b"}],
}


@pytest.fixture
def small():
    """Makes an environment of four cells and three seconds."""

    def make(control, maker=gym_env, overrides=(), **options):
        keys = SMALL | {"weights": PACKETS, "slices": SLICES}.get(control, {}) | dict(overrides)
        options.setdefault("scheduler", "proportional-fair")
        env = maker("enterprise", control, overrides=keys, **options)
        env.keys = keys
        return env

    return make


@pytest.fixture
def play():
    """Plays an episode of a Gymnasium environment, and gives its rewards."""

    def episode(env, policy, seed=1):
        (seen, _), rewards, over = env.reset(seed=seed), [], False
        while not over:
            seen, reward, ended, over, _ = env.step(policy(seen))
            assert seen in env.observation_space and not ended
            rewards.append(reward)
        return rewards

    return episode
