from rrmsim.simulator import run


def test_joint_beats_even_power_on_three_cells():
    joint, even = (
        run("three-cells", s, overrides={"duration_s": 30}).summary
        for s in ("joint", "fixed-reuse(reuse=1)")
    )
    assert joint["uncapped_mbps"] > even["uncapped_mbps"]


def test_a_planned_move_that_is_refused_drops_nobody():
    summary = run(
        "three-cells", "joint+fixed-cap(max_users=2)", overrides={"duration_s": 20}
    ).summary
    assert summary["handovers"] > 0 == summary["dropped_pct"]
