import csv
import io

import pytest
from hypothesis import given, strategies as st

from rrmsim.experiments import check
from rrmsim.simulator import InputError, ScenarioWarning
from rrmsim.simulator.inputs.formats.to_table import read_table
from rrmsim.simulator.inputs.tables import vocabulary as known
from rrmsim.simulator.inputs.tables.findings import Account
from rrmsim.simulator.inputs.tables.headers import Expected
from rrmsim.simulator.scenario.keys.files import TableFile


@given(
    st.lists(
        st.tuples(st.floats(-1e6, 1e6), st.text("aÉ ß,;\"'x", max_size=6)), min_size=1, max_size=5
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, str.upper, " {} ".format]),
    st.sets(st.sampled_from(["title", "index", "gaps", "trailing"])),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, rows, encoding, marks, newline, case, quirks
):
    delimiter, decimal = marks
    lines = [
        [case("x (m)"), case("name")],
        *([f"{x:.2f}".replace(".", decimal), f"n{name}."] for x, name in rows),
    ]
    if "index" in quirks:
        lines = [[number - 1 if number else "", *line] for number, line in enumerate(lines)]
    if "trailing" in quirks:
        lines = [[*line, ""] for line in lines]
    if "gaps" in quirks:
        lines = [row for line in lines for row in (line, [], [""] * len(line))]
    text = io.StringIO()
    title = [["Survey, floor 2; März"], []] * ("title" in quirks)
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(title + lines)
    (path := tmp_path_factory.mktemp("table") / "t.csv").write_bytes(
        text.getvalue().encode(encoding)
    )
    table = read_table(TableFile(path=str(path)), Account("", str(path)), Expected([known.X]))
    assert table.numbers(table.need(known.X)).tolist() == [round(x, 2) for x, _ in rows]
    assert table.texts(table.need(known.NAME)) == [f"n{name}." for _, name in rows]


def test_a_code_page_is_never_guessed_silently(deploy):
    content = "name,x,y\nМосква,0,0".encode("cp1251")
    with pytest.warns(ScenarioWarning, match="read as Windows-1252"):
        deploy("layout.sites", content)
    assert deploy("layout.sites", content, encoding="cp1251").layout.names == ["Москва"]
    for options in ({}, {"encoding": "utf-8"}):
        with pytest.raises(InputError, match=r"row 2: is n.*encoding = "):
            deploy("layout.sites", "name,x,y\nデータ,0,0".encode("cp932"), **options)


@pytest.mark.parametrize(
    "content",
    [
        "# id, x, y\na, 0, 0\n#c, 9, 9\nb, 30, 5\n# the end",
        '# Sites of the 5" masts\n# x, y in metres\nid,x,y\na,0,0\n// c,9,9\nb,30,5',
        "# x y id\n0 0 a\n# 9 9 c\n30 5 b",
        "%x y\n0 0\n30 5",
        "id,x,y\n#1,0,0\n#2,30,5",
        "id,x,y\n,m,m\na,0,0\nb,30,5",
        "id;x;y\n-;[km];(cm)\na;0;0\nb;0,03;500",
        'id,x,y\na,0,0\n"#2 Dock",30,5',
        "x,y\nm east,in metres\n0,0\n30,5",
        "x,y\n'0,0\n'30,5",
        "x,y\n-,-\n0,0\n30,5",
        "x,y\n0 m,0 km\n30 m,0.005 km",
        "x,y\n0,0\nx,y\n30,5",
    ],
)
def test_comments_and_units_are_no_rows(deploy, content):
    found = deploy("layout.sites", content)
    assert (found.sites_m.tolist(), found.warnings()) == ([[0, 0], [30, 5]], [])


def test_grouped_thousands_are_no_angle(deploy):
    assert deploy("layout.sites", "x;y\n12 045;1'005").sites_m.tolist() == [[12045, 1005]]


def test_a_header_can_be_given(deploy):
    found = deploy("layout.sites", "# two\na 0 0\nb 30 5", header=["name", "x", "y"])
    assert (found.layout.names, found.sites_m.tolist()) == (["a", "b"], [[0, 0], [30, 5]])


def test_control_characters_are_escaped_wherever_a_file_is_quoted(deploy, file):
    with pytest.raises(InputError) as refusal:
        deploy("layout.sites", 'x,y\n0,0\n"1\x1b[2J\nError",5')
    assert r"1\x1b[2J\nError" in str(refusal.value)
    found = check("enterprise", {"layout.sites": file("x,y,\x1b]0;\x9b\u202e height\n0,0,1")})
    told = [*found["notes"], *found["files"]["layout.sites"]["unused"]]
    assert len(found["warnings"]) == 1 and all(map(str.isprintable, told))
    assert str(ScenarioWarning("a\x07\nb")) == "a\\x07\nb"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('x,y\n"1,234",5', {}, "row 2: x is '1,234', whose mark"),
        ("x;y\n1.234;5", {}, "row 2: x is '1.234', whose mark"),
        ("x;y\n12,500;1.234", {}, "row 2: x is '12,500', whose mark"),
        ("x,y\n1,5,2,5", {}, "row 2: 4 values under 2"),
        ("x,y\n1,\n", {}, "row 2: y has no value"),
        ("x,y\na,5", {}, "row 2: x is 'a'"),
        ("x,y,X\n1,2,3", {}, "two columns"),
        ("x,y,net\n1,2,3", {"where": {"net": 1}}, "no row is left with net = 1; it has 3"),
        ("A,0,0\nB,30,5", {}, "has no header row"),
        ("0;0\n30,5;5", {}, "has no header row"),
        ("0 0", {}, "has no header row"),
        ("x,y\nm,yards\n1,2", {}, "y is in 'yards'"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, content, options, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy("layout.sites", content, **options)


@pytest.mark.parametrize("form", ["\t", ",", ", ", ";", "|", " ", "xlsx"])
@pytest.mark.parametrize("above", [[], [["Taken in May"]], [["no", "kind", "when", "size"]]])
def test_a_table_without_a_header_may_hold_texts_and_dates(file, save, form, above):
    rows = [[1, "I", "2024-03-01 10:00", 3000], [2, "x", "2024-03-01 10:01", 700]]
    content = save.xlsx(above + rows) if form == "xlsx" else save.csv(above + rows, form)
    keys = TableFile(path=str(file(content)), header=["no", "type", "time", "bytes"])
    table = read_table(keys, Account("", keys.path), Expected([known.X]))
    assert table.rows == [list(map(str, row)) for row in rows]
