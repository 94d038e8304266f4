from rrmsim.experiments import check
from rrmsim.experiments.cli.terminal import print_check, print_table, print_text


def test_each_column_is_shown_and_warnings_come_once_and_last(tmp_path, capsys):
    (sites := tmp_path / "s.csv").write_text("Cell ID,x,y,EIRP\x1b\n7,0,0,60\n8,30,0,60")
    print_check(check("enterprise", {"layout.sites": sites}))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"layout.sites: s.csv (text)", "Cell ID name", r"EIRP\x1b not used"} <= set(lines)
    (warning,) = (n for n, line in enumerate(lines) if "if it holds power_dbm" in line)
    assert lines[warning - 1] == "Warnings"


def test_a_labels_control_characters_are_spelled_out(capsys):
    print_table("a\x1b", ["b\x1b"], [["c\x1b"]])
    print_text("d\x1b[1m\n")
    assert capsys.readouterr().out.replace("─", "").split() == [
        *(rf"{letter}\x1b" for letter in "abc"),
        r"d\x1b[1m\n",
    ]
