import simpy
from hypothesis import given
from hypothesis import strategies as st

from rrmsim.simulator.engine.clock import LongWaits

DELAYS_US = st.integers(0, 3_000_000) | st.sampled_from([0, 999_999, 1_000_000, 2_000_000])


@given(st.lists(st.lists(DELAYS_US, max_size=4), max_size=5))
def test_long_waits_end_when_plain_timeouts_would(plans):
    def wait(delays_us):
        for delay_us in delays_us:
            due_us = env.now + delay_us
            yield waits.timeout(delay_us)
            late_us.append(env.now - due_us)

    env, late_us = simpy.Environment(), []
    waits = LongWaits(env)
    for delays_us in plans:
        env.process(wait(delays_us))
    env.run()
    assert late_us == [0] * sum(map(len, plans))
