import json
from pathlib import Path

import pytest

DRA = '{"cells": [[0, 0], [1, 0]], "available": 9, "group_size": %d, "demand": %s}'


def test_solve_answers_in_the_shape_that_it_was_asked(rrmsim):
    problem = {"unit_power_mw": [[1, 2], [50, 60]], "demand_kbps": [250, 250], "cap_mw": [9, 9]}
    Path("one.json").write_text(json.dumps(problem))
    Path("two.json").write_text(json.dumps([problem, problem]))
    answer = json.loads(rrmsim("solve", "rap", "one.json")[1])
    assert answer["users"] == [{"mcs": 2, "subchannels": [0]}, None]
    assert answer["total_power_mw"] == pytest.approx(10**0.574)
    assert len(json.loads(rrmsim("solve", "rap", "two.json", "--method", "ilp")[1])) == 2


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("rap", '{"unit_power_mw": [[1, NaN]], "demand_kbps": [1]}', "unit_power_mw[0][1] is nan"),
        (
            "rap",
            '[{"unit_power_mw": [[-1]], "demand_kbps": [1]}]',
            "problem 0: unit_power_mw[0][0]",
        ),
        ("rap", '{"unit_power_mw": [[1], [1, 2]], "demand_kbps": [1, 1]}', "shaped"),
        ("rap", '{"unit_power_mw": [[1]], "demand_kbps": [1, 1]}', "2 users"),
        ("rap", '{"unit_power_mw": [[1]], "demand": [1]}', "did you mean 'demand_kbps'"),
        ("rap", '{"a": 1, "a": 2}', "twice"),
        ("dra", DRA % (5, "[1, 1]"), "not rhombic (i² + ij + j²); take 4 or 7"),
        ("dra", DRA % (3, "[1]"), "demand must be shaped 2 cells"),
        ("dra", DRA % (3, "[1, -1]"), "demand[1] is -1"),
        ("dra", DRA % (3, '[1, 1], "torus": [[2, 0], [0, 1]]'), "too small for reuse 3"),
        ("power", '{"users": [40]}', "13"),
        ("joint", '{"gain": [[[1], [1]]]}', "2 users are more than 1 cells × 1 channels"),
        ("joint", '{"gain": [[[-1]]]}', "gain[0][0][0] is -1"),
        ("joint", '{"gain": [[[NaN]]]}', "gain[0][0][0] is nan"),
        ("joint", '{"gain": [[[1]]], "mean_gain": [[1, 1]]}', "mean_gain must be shaped"),
        ("admission", '{"gain_std": 90, "max_outage_ratio": 0.01}', "out of reach"),
        ("admission", '{"gain_samples": [1, -1], "alpha": 0.5}', "gain_samples[1] is -1"),
        ("admission", '{"alpha": 0.5, "max_outage_ratio": 0.1}', "exactly one"),
        ("rap", "[1,", "not valid JSON"),
    ],
)
def test_a_bad_problem_is_named(rrmsim, kind, text, message):
    Path("p.json").write_text(text)
    status, _, err = rrmsim("solve", kind, "p.json")
    assert status == 2
    assert "p.json" in err and message in err
