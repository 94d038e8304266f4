import numpy as np
import pytest

from rrmsim.experiments import parallel_env


@pytest.mark.parametrize(
    ("step_s", "keys"),
    [
        (1, {}),
        (0.07, {"warmup_s": 0.5}),
        (0.7, {"warmup_s": 0.8, "traffic.window_s": 0}),
        (0.3, {"mode": "slots", "traffic.outage_s": 0.5}),
    ],
)
def test_an_episodes_steps_add_up_to_its_summary(small, play, step_s, keys):
    steps = []
    env = small(
        "sleep", overrides=keys, step_s=step_s, reward=lambda totals, _: steps.append(totals) or 0
    )
    env.action_space.seed(1)
    play(env, lambda _: env.action_space.sample())
    total = {name: sum(step[name].sum() for step in steps) for name in steps[0]}
    summary, measured_s = env.result.summary, 3 - keys.get("warmup_s", 0)
    assert 0 < summary["unserved_pct"] < 100
    assert 100 * total["unserved_s"] / total["offered_s"] == pytest.approx(summary["unserved_pct"])
    assert total["delivered_kbit"] / 1e3 / measured_s == pytest.approx(summary["throughput_mbps"])
    assert total["mains_j"] / measured_s == pytest.approx(summary["mains_power_w"])


def test_steps_of_whole_windows_match_the_trace_one_by_one(small, play):
    keys = {"probes.period_s": 0.8, "duration_s": 4}
    for reward, column, sign in [
        ("service", "unserved_users", -1),
        ("throughput", "throughput_mbps", 1),
    ]:
        env = small("power", overrides=keys, step_s=0.8, reward=reward)
        rewards = play(env, lambda _: np.linspace(-1, 0, 4))
        assert rewards == pytest.approx(sign * env.result.traces["network"][column].to_numpy() / 4)
        assert len(set(rewards)) == 5


@pytest.mark.parametrize(("step_s", "second"), [(0.1, -3), (1, -2.4)])
def test_an_action_shows_in_full_in_its_own_step(small, step_s, second):
    """Silence from 1 s costs only from 1.2 s, since that window's demands were met by then."""
    light = {"traffic.holding_s": 1e9, "traffic.demand_kbps": 1, "traffic.users_per_cell": 3}
    env = small(
        "mask", overrides=light | {"link.model": "shannon"}, step_s=step_s, scheduler="round-robin"
    )
    env.reset(seed=0)
    assert [env.step(np.full(32, on))[1] for on in (0, 0)] == pytest.approx([-3, -3], abs=1e-4)
    env.reset(seed=0)
    assert [env.step(np.full(32, on))[1] for on in (1, 0)] == pytest.approx([0, second], abs=1e-4)


def test_an_empty_network_earns_what_its_sleeping_cells_save(small, play):
    draw = {"energy": {"idle_w": 10, "sleep_w": 2, "slope": 0}, "traffic.users_per_cell": 0}
    env = small("sleep", overrides=draw)
    assert play(env, lambda _: [1, 0, 0, 0]) == pytest.approx([-0.8] * 3)


def test_each_agent_can_have_a_reward_of_its_own(small):
    env = small("sleep", parallel_env, reward=lambda totals, network: totals["asleep_s"])
    env.reset(seed=0)
    rewards = env.step({agent: agent == "cell_2" for agent in env.agents})[1]
    assert list(rewards.values()) == pytest.approx([0, 0, 1, 0], abs=1e-5)
