import gc
import subprocess
import sys
import weakref

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as check_state

from rrmsim.experiments import gym_env, parallel_env
from rrmsim.experiments.learning.controls import CONTROLS
from rrmsim.simulator import InputError, run

BRIEF = {"scenario": "enterprise", "overrides": {"duration_s": 2}, "scheduler": "round-robin"}


@pytest.mark.filterwarnings("error::UserWarning:gymnasium")
@pytest.mark.parametrize("control", CONTROLS)
def test_gymnasium_accepts_it(small, control):
    env = small(control)
    check_env(env, skip_render_check=control != "sleep")


@pytest.mark.parametrize("control", CONTROLS)
def test_pettingzoo_accepts_it(small, control):
    parallel_api_test(small(control, parallel_env), num_cycles=5)
    parallel_seed_test(lambda: small(control, parallel_env), num_cycles=5)
    check_state(small(control, parallel_env))


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="This PettingZoo has no registry.")
def test_pettingzoo_makes_it_by_name():
    assert len(pettingzoo.make("parallel", "rrmsim/Bias-v0", **BRIEF).reset(seed=0)[0]) == 9


@pytest.mark.parametrize("control", CONTROLS)
def test_each_registered_environment_steps_with_its_defaults(control):
    env = gymnasium.make(f"rrmsim/{control.title()}-v0", step_s=0.05)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[0] in env.observation_space


def test_vector_environments_agree_with_each_other_and_with_run():
    found = []
    for mode in ("sync", "async"):
        name = "rrmsim.experiments.learning:rrmsim/Power-v0"
        envs = gymnasium.make_vec(name, 2, mode, **BRIEF)
        envs.reset(seed=5)
        found.append([envs.step(np.zeros((2, 9))) for _ in range(4)])  # through a reset
        envs.close()
    for one, other in zip(*found, strict=True):
        np.testing.assert_equal(one, other)
    *_, over, info = found[0][1]
    plain = [run(**BRIEF, seed=seed).summary["uncapped_mbps"] for seed in (5, 6)]
    assert over.all() and info["summary"]["uncapped_mbps"] == pytest.approx(plain, rel=1e-9)


def test_a_seed_repeats_an_episode_and_those_that_follow(small):
    env = small("bias")
    first, again = ([env.reset(seed=seed) for seed in (np.int64(7), None, None)] for _ in range(2))
    np.testing.assert_equal(first, again)
    seeds = [info["seed"] for _, info in first]
    assert seeds[0] == 7 and len(set(seeds)) == 3 and min(seeds[1:]) >= 2**32
    np.testing.assert_equal(env.reset(seed=seeds[2])[0], first[2][0])


def test_old_episodes_are_freed_without_the_help_of_pythons_collector(small, monkeypatch):
    monkeypatch.setattr("rrmsim.experiments.learning.episodes._MAX_GC_SHARE", np.inf)
    seen = []
    env = small("power", observation=lambda network: seen.append(weakref.ref(network.cells)) or 0)
    gc.disable()
    try:
        for _ in range(3):
            env.reset()
    finally:
        gc.enable()
    assert [view() is None for view in seen] == [True, True, True, False]


def test_the_picture_follows_the_network(small):
    env = small("sleep")
    env.reset(seed=0)
    before = env.render()
    env.step([1, 0, 0, 1])
    assert (before.dtype, before.shape[2]) == (np.uint8, 3)
    assert (env.render() != before).mean() > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "powr"}, "power"),
        ({"control": "weights"}, "needs mode = 'slots'"),
        ({"control": "slices"}, "a scenario with slices"),
        ({"step_s": 0}, "step_s"),
        ({"range_db": -3}, "range_db"),
        ({"reward": "enrgy"}, "energy"),
        ({"observation": "load"}, "function"),
        ({"observation": lambda network: [np.nan]}, "finite"),
        ({"observation": lambda network: [[1], [2, 3]]}, "finite"),
        ({"render_mode": "ansi"}, "rgb_array"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        gym_env(**{"control": "power"} | BRIEF | options)


def test_bad_steps_are_refused_and_the_episode_goes_on(small):
    env, cells = small("sleep", step_s=3), small("mask", parallel_env)
    with pytest.raises(InputError, match="reset"):
        env.step([0] * 4)
    env.reset(seed=0), cells.reset(seed=0)
    for action, message in [([0], "4 number"), ([np.nan] * 4, "finite"), ([0.4] * 4, "0 or 1")]:
        with pytest.raises(InputError, match=message):
            env.step(action)
    with pytest.raises(InputError, match="cell_1"):
        cells.step({"cell_0": np.ones(8)})
    assert env.step([0] * 4)[3]
    with pytest.raises(InputError, match="reset"):
        env.step([0] * 4)


def test_without_the_extra_the_names_import_and_say_what_to_install():
    program = (
        "import sys; sys.modules.update(gymnasium=None, pettingzoo=None)\n"
        "from rrmsim.experiments import gym_env, parallel_env\n"
        "for make in gym_env, parallel_env:\n"
        "    try: make('hotspot', 'power')\n"
        "    except Exception as error: print(error)"
    )
    told = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert told.count("install rrmsim with the extra [learn]") == 2
