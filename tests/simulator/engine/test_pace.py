import warnings

import pytest

from rrmsim.simulator.engine.pace import Pace


def warned(cost_s, duration_s):
    """Each warning, with the seconds spent before it, given the cost up to a simulated time."""
    pace, told = Pace("mine", duration_s * 10**6), []
    for stop_us in pace.stops_us():
        with warnings.catch_warnings(record=True, action="always") as caught:
            pace.look(stop_us, cost_s(stop_us / 1e6), 0.9)
        told += [(cost_s(stop_us / 1e6), str(warning.message)) for warning in caught]
    return told


@pytest.mark.parametrize(("duration_s", "left"), [(60, "20 minutes"), (86_400, "20 days")])
def test_a_slow_run_is_told_once_and_early(duration_s, left):
    ((spent_s, message),) = warned(lambda time_s: 20 * time_s, duration_s)
    assert spent_s < 5 and left in message and "period_s" in message


def test_a_costly_start_is_no_slow_run():
    assert warned(lambda time_s: 30 + 0.1 * time_s, 600) == []


def test_nor_is_a_burst_of_messages_after_the_start():
    assert warned(lambda time_s: 60 + 3.5 * (time_s > 0.01) + 19 * time_s, 1) == []


@pytest.mark.parametrize("at_s", [0.012, 0.1, 2])
def test_nor_is_a_cost_that_comes_once(at_s):
    assert warned(lambda time_s: 4 * (time_s > at_s) + 0.01 * time_s, 600) == []


def test_a_slow_planner_is_told_of_after_its_second_plan():
    ((spent_s, _),) = warned(lambda time_s: 60 * int(time_s), 300)
    assert spent_s == 120
