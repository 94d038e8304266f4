import numpy as np
import pytest

from rrmsim.experiments import as_strategy, compare, gym_env, parallel_env
from rrmsim.experiments.learning.controls import CONTROLS
from rrmsim.simulator import InputError, run


def touchy(space):
    """A policy whose action changes with the last bit of what it sees."""

    def policy(seen):
        action = np.random.default_rng(seen.view(np.uint32).ravel()).uniform(-1, 1, space.shape)
        return action if space.dtype == np.float32 else action > 0.3

    return policy


def figures(summary):
    numbers = {k: v for k, v in summary.items() if isinstance(v, int | float)}
    return {k: v for k, v in numbers.items() if not k.endswith("cpu_s")}


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    ("step_s", "keys"),
    [(0.4, {"channel.fading": True, "traffic.outage_s": 0.8}), (0.33, {"warmup_s": 0.5})],
)
def test_a_policy_scores_in_a_run_exactly_as_in_its_environment(small, play, control, step_s, keys):
    env = small(control, overrides=keys, step_s=step_s)
    play(env, policy := touchy(env.action_space), seed=4)
    result = run("enterprise", as_strategy(env, policy), seed=4, overrides=env.keys)
    assert figures(result.summary) == figures(env.result.summary)
    assert result.traces["network"].equals(env.result.traces["network"])


def test_it_does_so_in_workers_on_top_of_the_scenarios_own_strategies(play):
    keys = {"duration_s": 4, "scheduler": "demand-share+dra", "traffic.users_per_cell": 18}
    env = gym_env("hotspot", "bias", overrides=keys)
    policy = touchy(env.action_space)
    schemes = ["dra", as_strategy(env, policy)]
    runs = compare("hotspot", schemes, overrides=keys, replications=2, seed=8, jobs=2).runs
    for _, row in runs[runs["scheduler"] == "dra+Policy"].iterrows():
        play(env, policy, seed=row["seed"])
        assert row["handovers"] > 0
        for name in ("unserved_pct", "throughput_mbps", "mains_power_w", "handovers"):
            assert row[name] == env.result.summary[name]
    assert env.result.summary["seed"] == 9


@pytest.mark.parametrize("shared", [True, False])
def test_so_do_the_cells_own_policies(small, shared):
    env = small("sleep", parallel_env, step_s=0.5)
    own = dict.fromkeys(env.possible_agents, policy := touchy(env.action_space("cell_0")))
    own["cell_1"] = policy if shared else lambda seen: 1
    seen, _ = env.reset(seed=2)
    while env.agents:
        seen, *_ = env.step({agent: own[agent](seen[agent]) for agent in env.agents})
    scheme = as_strategy(env, policy if shared else own)
    summary = run("enterprise", scheme, seed=2, overrides=env.keys).summary
    assert figures(summary) == figures(env.result.summary) and summary["asleep_pct"] > 0


def test_a_model_acts_without_exploring_and_leaves_its_environment_behind(small):
    class Actor:
        def predict(self, seen, deterministic=False):
            return [deterministic, 0, 0, 0], None

        def __deepcopy__(self, memo):
            raise RuntimeError("as PyTorch does just after training")

    class Model:
        policy, cannot_be_copied = Actor(), (step for step in ())

    env = small("sleep")
    summary = run("enterprise", as_strategy(env, Model()), overrides=env.keys).summary
    assert summary["asleep_pct"] == pytest.approx(25, abs=1e-3)


def test_a_misfit_is_named(small):
    env = small("power")
    with pytest.raises(InputError, match="made for 4 cells, not 9"):
        run("enterprise", as_strategy(env, np.sin))
    with pytest.raises(InputError, match="a policy is a function"):
        as_strategy(env, "model.zip")
    with pytest.raises(InputError, match="give an environment"):
        as_strategy(np.sin, env)
