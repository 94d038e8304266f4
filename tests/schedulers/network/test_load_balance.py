import numpy as np
import pytest

from helpers import SMALL_CROWD
from rrmsim.schedulers import LoadBalance
from rrmsim.simulator import run


def reassigned(need, load):
    """Users of cell 0, each with its need in cells 0, 1 and 2."""
    cells = np.tile(np.arange(3), (len(need), 1))
    return LoadBalance()._reassign(cells, np.array(need), np.array(load)).tolist()


def test_the_least_extra_need_goes_first_and_only_until_the_cell_has_room():
    need = [[0.3, 0.6, 2], [0.3, 0.35, 2], [0.5, 0.7, 2]]
    assert reassigned(need, [1.1, 0.0, 0.0]) == [0, 1, 0]


def test_no_neighbour_is_filled_up():
    need = [[0.5, 0.55, 0.8], [0.5, 0.56, 0.9], [0.5, 0.57, 0.9]]
    assert reassigned(need, [1.5, 0.3, 0.1]) == [1, 0, 0]


def test_a_user_beyond_reach_moves_though_its_cell_is_idle():
    assert reassigned([[np.inf, 0.8, 0.7]], [0.0, 0.0, 0.0]) == [2]


def test_a_user_returns_only_for_a_clear_gain_and_to_a_quiet_cell():
    assert reassigned([[0.3, 0.1, 2], [0.3, 0.28, 2]], [0.6, 0.0, 0.0]) == [1, 0]
    assert reassigned([[0.3, 0.1, 2]], [0.3, 0.6, 0.0]) == [0]


@pytest.mark.parametrize("plan", ["fixed-reuse", "ffr"])
def test_it_serves_a_crowd_that_a_static_plan_cannot(plan):
    static, balanced = (
        run("hotspot", scheme, overrides=SMALL_CROWD | {"duration_s": 12}).summary
        for scheme in (plan, f"{plan}+load-balance")
    )
    assert balanced["unserved_pct"] < 0.6 * static["unserved_pct"]
    assert balanced["handovers"] > 0 == static["handovers"] == balanced["ping_pongs"]


def test_the_bound_changes_nothing_and_shows_what_is_left():
    overrides = SMALL_CROWD | {"duration_s": 4.5}
    plain, bounded, idle = (
        run("hotspot", f"fixed-reuse+load-balance({given})", overrides=overrides).summary
        for given in ("", "bound_every_s=4", "bound_every_s=4, period_s=100")
    )
    assert plain["unserved_pct"] == bounded["unserved_pct"] and not plain["counters"]
    balanced, static = bounded["counters"], idle["counters"]
    assert balanced["left_out_at_best"] <= balanced["left_out"] < static["left_out"]
    assert static["left_out_at_best"] < static["left_out"] < static["snapshot_users"]
