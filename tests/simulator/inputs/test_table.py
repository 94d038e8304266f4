import csv
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrmsim.experiments import check, compare
from rrmsim.simulator import InputError, ScenarioWarning, load_result, load_scenario, run
from rrmsim.simulator.inputs.table import read_table
from rrmsim.simulator.scenario.files import TableFile
from rrmsim.simulator.world.deployment import Deployment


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
    table = read_table(TableFile(path=str(path)), ["x_m"])
    assert table.numbers(table.need("x_m")).tolist() == [round(x, 2) for x, _ in rows]
    assert table.texts(table.need("name")) == [f"n{name}." for _, name in rows]


@given(
    st.binary(max_size=80)
    | st.text('xy,;\t\n"1.-e{}[] ', max_size=40).map(lambda t: f"x,y\n{t}".encode())
)
def test_any_bytes_are_read_or_refused_and_never_crash(tmp_path_factory, content):
    (path := tmp_path_factory.mktemp("noise") / "t.csv").write_bytes(content)
    for key in (
        "layout.sites",
        "channel.gain_map",
        "traffic.load_trace",
        "channel.floor_plan",
        "link.mcs_file",
    ):
        try:
            assert Deployment(load_scenario("enterprise", {key: path})).cells > 0
        except InputError as error:
            assert "t.csv" in str(error)


def test_opencellid_rows_are_filtered_merged_and_projected(deploy):
    rows = [
        "LTE,1,7,6.10,49.60",
        "LTE,1,8,6.10,49.60",
        "LTE,01,9,6.11,49.61",
        "GSM,1,3,6.3,49.7",
        "LTE,77,4,6.2,49.5",
    ]
    content, where = "\n".join(["radio,net,cell,lon,lat", *rows]), {"radio": "lte", "net": 1}
    merged = deploy("layout.sites", content, "hotspot", where=where)
    assert merged.layout.names == ["7", "9"] and "1 merged" in merged.notes[0]
    assert merged.sites_m[1] == pytest.approx([722.8, 1112.2], abs=0.5)  # on the WGS 84 ellipsoid
    split = deploy("layout.sites", content, where=where, same_position="sectors")
    assert split.layout.azimuth_deg[:2].tolist() == [0, 180]


def test_geojson_gives_the_same_cells_as_a_table(deploy):
    sites = [
        (6.1, 49.6, {"name": "a", "Power (dBm)": 43, "azimuth": 90}),
        (6.11, 49.61, {"name": "b", "height": 12}),
    ]
    features = [
        {"geometry": {"type": "Point", "coordinates": [x, y]}, "properties": p} for x, y, p in sites
    ]
    table = "Lat;Lon;Name;power_dbm;azimuth;height\n49,6;6,1;a;43;90;\n49,61;6,11;b;;;12"
    for found in (
        deploy("layout.sites", json.dumps({"features": features})),
        deploy("layout.sites", table),
    ):
        assert (found.layout.power_dbm.tolist(), found.layout.height_m.tolist()) == (
            [43, 20],
            [1.5, 12],
        )
        assert found.layout.azimuth_deg[0] == 90 and found.sites_m[1, 1] == pytest.approx(
            1112.2, abs=0.5
        )


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


SCANS = "X,Y,AP1 RSS,AP2 RSS,AP1 RTT\n0,0,-40,-200,1\n0,0,-90,-200,1\n"
SCANS += "0,0,-39,-50,1\n4,0,-60,-50,1\n8,0,-200,-inf,1"
GAINS = np.array([[1e-6, 0], [1e-8, 1e-7]])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            SCANS,
            {
                "unit": "received_dbm",
                "transmit_dbm": 20,
                "columns": "AP* RSS",
                "not_heard": [-200],
                "scale_m": 0.5,
            },
        ),
        ("id,x,y,a,b\n1,0,0,60,\n2,2,0,80,70", {"unit": "loss_db"}),
        ("x,y,cell,gain_db\n0,0,a,-60\n2,0,b,-70" + "\n2,0,a,-80" * 3, {}),
        ("x,y,a_loss_db,b_loss_db\n0,0,60,inf\n2,0,80,70", {}),
        ("x,y,cell,gain_db\n0,0,a,-60\n2,0,a,-80\n2,0,b,-70", {}),
        ("x y a b\n0 0 1e-6 0\n2 0 1e-8 1e-7", {"unit": "gain"}),
        (npz(points_m=[[0, 0], [2, 0]], gain=GAINS), {"unit": "gain"}),
        (npz(map=GAINS.T[:, None], names=["a", "b"]), {"unit": "gain", "scale_m": 2}),
        ("x;y;heading;a;b\n0;0;90;60,000;\n2;0;90;80,000;70,000", {"unit": "loss_db"}),
        (
            "x,y,scan,ap,gain_db\n0,0,1,a,-60\n0,0,1,b,-9\n2,0,1,a,-80\n2,0,1,b,-70"
            "\n0,0,2,a,-60\n0,0,3,a,-60",
            {},
        ),
    ],
    ids=[
        "scans",
        "labelled",
        "uneven",
        "loss",
        "long",
        "linear",
        "scattered",
        "grid",
        "commas",
        "missed",
    ],
)
def test_every_form_of_a_gain_map_gives_the_same_gains(deploy, content, options):
    found = deploy("channel.gain_map", content, **options)
    assert found.gain(np.array([[0.3, 0.2], [1.9, 0.0]])) == pytest.approx(
        GAINS, rel=1e-9, abs=1e-40
    )
    assert found.area.contains(np.array([[1.0, 0.0], [4.0, 0.0]])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("key", "content", "options", "message"),
    [
        ("layout.sites", "Title\nlat,lon\n1,2\n\n120,45", {}, "row 5: lat is 120, but a latitude"),
        ("layout.sites", "x,y\n6.1,49.6\n6.11,49.61", {}, "look like degrees"),
        ("layout.sites", "x,y,power\n1,2,40", {}, "'power' may be meant as power_dbm"),
        ("layout.sites", "x,y,Tx Power (W)\n1,2,40", {}, "may be meant as power_dbm"),
        ("traffic.users_file", "x,y,demand_mbps\n1,2,4", {}, "may be meant as demand_kbps"),
        ("channel.gain_map", "x,y,floor,a_loss_db\n0,0,1,60\n1,0,2,60", {}, "several storeys"),
        ("traffic.load_trace", "0,10\n1,20\n2,30", {}, "names no time"),
        (
            "traffic.load_trace",
            "day,a\nMon,1\nFri,1\nSat,2",
            {},
            "row 4: day is Sat, but that is before",
        ),
        ("layout.sites", 'x,y\n"1,234",5', {}, "row 2: x is '1,234', whose mark"),
        ("layout.sites", "x;y\n1.234;5", {}, "row 2: x is '1.234', whose mark"),
        ("layout.sites", "x;y\n12,500;1.234", {}, "row 2: x is '12,500', whose mark"),
        ("layout.sites", "lat,lon\n5.6,-0.2\n0,0", {}, "row 3: .* unknown"),
        ("channel.gain_map", "x,y,a_loss_db\n6.1,49.6,60\n6.2,49.6,70", {}, "look like degrees"),
        ("traffic.users_file", "x,y,rate_mbps\n1,2,4", {}, "may be meant as demand_kbps"),
        ("link.mcs_file", "bits,code_rate,sinr_db\n2,0.5,3", {}, "before coding"),
        ("traffic.load_trace", "day,hour,a\n31,22,1\n31,23,1\n1,0,1", {}, "row 4: .* before"),
        ("layout.sites", "x,y\n1,5,2,5", {}, "row 2: 4 values under 2"),
        ("layout.sites", "x,y\n1,\n", {}, "row 2: y has no value"),
        ("layout.sites", "x,y,X\n1,2,3", {}, "two columns"),
        (
            "layout.sites",
            "x,y,net\n1,2,3",
            {"where": {"net": 1}},
            "no row is left with net = 1; it has 3",
        ),
        ("channel.gain_map", "x,y,a\n0,0,-3\n1,0,-4", {}, "say what its values are"),
        (
            "channel.gain_map",
            "x,y,a\n0,0,0.1\n1,0,70",
            {"unit": "gain"},
            "row 3: a is 70, .* above 1",
        ),
        (
            "channel.gain_map",
            "x,y,a\n0,0,0\n1,0,-70",
            {"unit": "gain_db"},
            "row 2: a is 0, which may mean not",
        ),
        ("channel.gain_map", npz(a=np.array([{}])), {"unit": "gain"}, "real numbers"),
        ("channel.gain_map", pickle.dumps(GAINS), {"unit": "gain"}, "not a text file"),
        ("traffic.load_trace", "date,a\n01/02/2024,1\n01/03/2024,2", {}, "row 2: .* day/month"),
        ("traffic.load_trace", "step,a\n1,1\n1,2", {}, "row 3: its time"),
        ("traffic.load_trace", "step,a\n1,-1", {}, "row 2: a is -1"),
        ("channel.floor_plan", "x1,y1,x2,y2,material\n0,0,1,1,Concret", {}, "row 2: .* 'concrete'"),
        ("link.bler_file", "mcs,sinr_db,bler\n1,0,90", {}, "row 2: bler is 90"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_names_the_file_the_row_and_the_cause(
    deploy, key, content, options, message
):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy(key, content, **options)


def test_a_huge_array_is_refused_from_its_header(deploy):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with pytest.raises(InputError, match="limit of 50,000,000"):
        deploy("channel.gain_map", header.getvalue(), unit="gain")


def test_walls_add_their_losses_once_even_at_a_joint(deploy):
    plan = (
        "x1,y1,x2,y2,material,loss_db\n15,0,15,6.5,concrete,\n15,6.5,15,13,concrete,\n20,0,20,5,,3"
    )
    points_m, bare = np.array([[14, 6.5], [22, 6.5], [22, 2]]), {"channel.wall_loss_db": 0}
    ratio = Deployment(load_scenario("enterprise", bare)).gain(points_m) / deploy(
        "channel.floor_plan", plan
    ).gain(points_m)
    assert 10 * np.log10(ratio[:, 0]) == pytest.approx([0, 13, 16])


def test_tables_of_mcs_and_bler_come_from_files(deploy, tmp_path):
    (tmp_path / "bler.csv").write_text("mcs,sinr_db,bler\n2,12,0\n2,8,0.5")
    link = deploy(
        "link.mcs_file",
        "CQI,bits,code rate,SINR,Efficiency\n2,4,0.5,10,2\n1,2,0.5,0,1",
        also={"link.bler_file": tmp_path / "bler.csv"},
    ).link
    assert link.goodput_kbps == pytest.approx([187.2 * 0.9, 374.4 * 0.75])


@pytest.mark.parametrize(
    "strategy",
    ["fixed-reuse", "dra", "power-balance", "dra-power", "joint", "coraa", "nlm", "guard"],
)
def test_strategies_work_on_an_irregular_network(deploy, strategy):
    points_m = np.random.default_rng(0).uniform(0, 1200, (9, 2))
    content = "x,y,power_dbm\n" + "\n".join(
        f"{x},{y},{40 - n % 2 * 6}" for n, (x, y) in enumerate(points_m)
    )
    also = {
        "duration_s": 4,
        "traffic": {"users_per_cell": 4, "hotspots": []},
        "channel.model": "uma",
    }
    summary = run(deploy("layout.sites", content, "hotspot", also=also).scenario, strategy).summary
    assert summary["cells"] == 9 and summary["throughput_mbps"] > 2


def test_results_and_workers_get_their_own_copies_of_the_files(deploy, tmp_path):
    scenario = deploy("layout.sites", "x,y\n0,0\n30,0\n30,0", also={"duration_s": 1}).scenario
    with pytest.warns(ScenarioWarning, match="1 merged"):
        first = run(scenario, "im", out=tmp_path / "one").summary
    Path(scenario.layout.sites.path).unlink()
    stored = load_result(Path(tmp_path / "one").rename(tmp_path / "moved")).scenario
    assert check(stored)["cells"] == 2
    assert (
        compare(stored, ["im"], replications=1, jobs=1).runs["unserved_pct"][0]
        == first["unserved_pct"]
    )


def test_a_code_page_is_never_guessed_silently(deploy):
    content = "name,x,y\nМосква,0,0".encode("cp1251")
    with pytest.warns(ScenarioWarning, match="read as Windows-1252"):
        deploy("layout.sites", content)
    assert deploy("layout.sites", content, encoding="cp1251").layout.names == ["Москва"]


def test_tiny_cells_keep_their_users_and_one_without_coverage_is_reported(deploy):
    content = "x,y,power_dbm\n0,0,40\n100,0,40\n30,40,8\n0,2,-60"
    also = {
        "duration_s": 1,
        "channel": {"wall_loss_db": 0, "shadowing_db": 0},
        "layout.min_distance_m": 0.2,
    }
    with pytest.warns(ScenarioWarning) as told:
        ends = run(deploy("layout.sites", content, also=also).scenario, "im").traces["connections"]
    assert "cell 3 is the best server almost nowhere" in str(told[-1].message)
    assert (ends.query("arrival_s == 0")["cell"] == 2).sum() == 8


def test_a_maps_columns_find_their_sites_by_name_and_strays_are_told(deploy, tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nb,10,0\na,0,0")
    also = {"layout.sites": tmp_path / "sites.csv", "traffic.fixed_users": [{"x_m": 99, "y_m": 0}]}
    found = deploy("channel.gain_map", "x,y,a_loss_db,b_loss_db\n0,0,50,90\n10,0,90,50", also=also)
    assert [place.cell for place in found.places(found.sites_m)] == [0, 1]
    assert "a fixed user lies outside" in found.notes[-1]


def test_rooms_stay_around_indoor_sites_only(deploy):
    for apart_m, note, least_db, most_db in (
        (40, "still stands", 75, 85),
        (500, "left out", 60, 70),
    ):
        content = f"x;y;building_height\n0,000;0;9\n{apart_m},000;0;9"
        found = deploy(
            "layout.sites", content, columns={"height_m": ""}, also={"channel.shadowing_db": 0}
        )
        assert found.sites_m[1, 0] == apart_m and note in found.notes[-1]
        assert least_db < -10 * np.log10(found.gain(np.array([[20.0, 1.0]]))[0, 0]) < most_db
