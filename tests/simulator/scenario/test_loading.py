import json
from pathlib import Path

import pytest

from rrmsim.experiments import check


@pytest.mark.parametrize(
    ("toml", "arguments", "message"),
    [
        ("[trafic]\n", (), "a.toml: unknown key 'trafic'; did you mean 'traffic'?"),
        ("demand_kbps = 1", (), "did you mean 'traffic.demand_kbps'?"),
        ("extends = 'enterprize'", (), "a.toml: unknown preset 'enterprize'; did you mean 'enterp"),
        ("extends = 'a.toml'", (), "circle"),
        ("extends = 'b.toml'", (), "b.toml: No such file"),
        ("extends = 3", (), "extends must be"),
        ("duration_s = ", (), "a.toml: not valid TOML"),
        ("duration_s = nan", (), "duration_s is nan"),
        ("duration_s = true", (), "duration_s is True"),
        ("format_version = 99", (), "newer rrmsim"),
        ("x = " + "[" * 5000, (), "nesting"),
        ("scheduler = 'aura'", (), "a.toml: unknown strategy 'aura'; did you mean 'auraa'?"),
        ("[strategy.coraa]\nmargn_db = 1", (), "did you mean 'margin_db'?"),
        ("", ("--scheduler", "auraa(margin_db=-1)"), "margin_db is -1"),
        ("", ("--scheduler", "im+nlm"), "one role"),
        ("", ("--set", "traffic.demand_kbps=-5"), "traffic.demand_kbps is -5"),
        ("", ("--set", "traffic.holding_s=inf"), "finite"),
        ("", ("--set", "traffic=3"), "table"),
        ("", ("--set", "duration_s"), "KEY=VALUE"),
        ("", ("--set", "layout.min_distance_m=99"), "no room"),
        ("", ("--set", "radio.symbol_rate_kbaud=400"), "more than subchannel_khz"),
        (
            "",
            ("--set", "layout.rows=1000", "--set", "layout.columns=1000"),
            "cells, over the limit",
        ),
        ("", ("--seed", "-1"), "seed is -1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_exits_with_2_and_names_the_cause(rrmsim, toml, arguments, message):
    Path("a.toml").write_text(toml)
    status, out, err = rrmsim("run", "a.toml", *arguments, "--json")
    assert (status, out) == (2, "")
    assert message in err
    assert not list(Path().glob("results/*"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_saved_on_windows_load(rrmsim, encoding):
    Path("a.toml").write_bytes('name = "Büro"\r\n[layout]\r\nrows = 1\r\n'.encode(encoding))
    found = json.loads(rrmsim("check", "a.toml", "--json")[1])
    assert (found["name"], found["cells"]) == ("Büro", 3)


def test_columns_and_rows_hold_on_a_preset_that_counts_its_cells():
    assert check("umi", {"layout.columns": 3, "layout.rows": 3})["cells"] == 27
