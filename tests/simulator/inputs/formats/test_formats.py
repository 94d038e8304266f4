import gzip
import io
import pickle
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.io import savemat

from rrmsim.simulator import InputError

FORMS = ["csv", "tsv", "gzip", "zip", "parquet", "xlsx", "ods", "geojson", "kml", "kmz"]
SITES = [
    ["lon", "lat", "Cell Name", "Height (m)", "azimuth"],
    [6.125, 49.605, "Café", 12.5, 0],
    [6.125, 49.605, "b & c", 30, 120],
    [6.13, 49.61, "7", 18, 240],
]
SURVEY = [["lon", "lat", "west", "east"], [6.1, 49.6, -50, -70.125], [6.1001, 49.6, -80, -60]]
LOAD = [["hour", "North", "South"], [0, 1.125, 3], [1, 2, 0]]
HARMLESS = {
    "Comment": "ok",
    "BuildingID": 3,
    "Operator": "5G Ltd",
    "Distance (m)": 4.5,
    "Row No": 9,
}
READERS = {
    "layout.sites": (SITES, {}),
    "channel.gain_map": (SURVEY, {"unit": "gain_db"}),
    "traffic.load_trace": (LOAD, {}),
}
TWO_CELLS = {"layout": {"columns": 2, "rows": 1}}
KEYS = [*READERS, "channel.floor_plan", "traffic.users_file", "link.mcs_file", "link.bler_file"]


def network(found):
    cells, trace = found.layout, found.load_trace
    arrays = found.sites_m, cells.height_m, found.gain(found.sites_m + 1)
    return cells.names, [array.tolist() for array in arrays], trace and trace.erlangs.tolist()


@pytest.mark.parametrize("key", READERS)
@settings(max_examples=25)
@given(data=st.data())
def test_one_table_in_any_form_with_harmless_columns_gives_one_network(deploy, save, key, data):
    (rows, options), also = READERS[key], TWO_CELLS if key == "traffic.load_trace" else {}
    form = data.draw(st.sampled_from(FORMS[: 7 if also else None]))
    changed = [list(row) for row in rows]
    for title in data.draw(st.lists(st.sampled_from(list(HARMLESS)), unique=True)):
        place = data.draw(st.integers(2 * (form in FORMS[7:]), len(rows[0])))
        for number, row in enumerate(changed):
            row.insert(place, HARMLESS[title] if number else title)
    spell = data.draw(st.sampled_from([str, str.upper, lambda title: title.replace(" ", "")]))
    changed[0] = [title if title in SURVEY[0][2:] else spell(title) for title in changed[0]]
    wanted = network(deploy(key, save.csv(rows), also=also, **options))
    found = deploy(key, getattr(save, form)(changed), also=also, **options)
    assert (network(found), found.warnings()) == (wanted, [])


def read_or_refused(deploy, key, content):
    options = {"unit": "loss_db"} if key == "channel.gain_map" else {}
    try:
        assert deploy(key, content, **options).cells > 0
    except InputError as error:
        assert (
            "data.csv" in str(error) or "place on the Earth" in str(error) or "limit" in str(error)
        )
        assert not re.search("[\x00-\x1f\x7f-\x9f]", str(error))


TITLES = "x y lat lon x1 y1 x2 y2 time date hour cell site load a b mcs sinr bits bler z # wkt crs"
CELLS = [
    "",
    "0",
    "1",
    "-1",
    "2.5",
    "70",
    "1e99",
    "1e-99",
    "inf",
    "a",
    "m",
    "12:00",
    "4°N",
    '"',
    "²",
]


@settings(max_examples=120)
@given(
    st.binary(max_size=60)
    | st.text('xy,;\t\n"1.-e{}[]<>#= ', max_size=40).map(str.encode)
    | st.tuples(
        st.lists(st.sampled_from(TITLES.split()), min_size=1, max_size=4),
        st.lists(st.lists(st.sampled_from(CELLS), min_size=4, max_size=4), max_size=3),
    ).map(lambda t: "\n".join(",".join(row[: len(t[0])]) for row in [t[0], *t[1]]).encode())
)
def test_any_bytes_are_read_or_refused_and_never_crash(deploy, content):
    for key in KEYS:
        read_or_refused(deploy, key, content)


@pytest.mark.parametrize("form", [*FORMS, "xls", "npz", "mat"])
def test_a_damaged_file_is_read_or_refused(deploy, save, form):
    arrays, buffer = {"points_m": np.eye(2), "loss": 60 + np.eye(2)}, io.BytesIO()
    savemat(buffer, arrays) if form == "mat" else np.savez(buffer, **arrays)
    whole = getattr(save, form)(SITES) if form in FORMS else buffer.getvalue()
    whole = (Path(__file__).parent / "sites.xls").read_bytes() if form == "xls" else whole
    rng = np.random.default_rng(0)
    for attempt in range(3 if form in ("xlsx", "ods", "xls", "mat") else 30):
        content = np.frombuffer(whole, np.uint8).copy()
        content[rng.integers(len(content), size=3)] = rng.integers(256, size=3)
        end = None if attempt % 3 else rng.integers(len(content))
        key = "channel.gain_map" if form in ("npz", "mat") else "layout.sites"
        read_or_refused(deploy, key, content[:end].tobytes())


def test_an_old_workbook_is_read_whatever_its_name(deploy, save):
    found = deploy("layout.sites", (Path(__file__).parent / "sites.xls").read_bytes(), name="a.txt")
    assert network(found) == network(deploy("layout.sites", save.csv(SITES)))


def test_a_sheet_is_chosen_only_if_no_other_fits(deploy, save):
    sheets = {"Read me": [["Our sites"], ["by name"]], "Old": SITES[:2], "New": SITES}
    with pytest.raises(InputError, match="Read me, Old, New; choose one with sheet"):
        deploy("layout.sites", save.book(sheets))
    assert [deploy("layout.sites", save.book(sheets), sheet=s).cells for s in ("old", 3)] == [1, 3]
    with pytest.raises(InputError, match="unknown sheet 'Nev'"):
        deploy("layout.sites", save.book(sheets), sheet="Nev")
    del sheets["Old"]
    assert "sheet 'New' of" in deploy("layout.sites", save.book(sheets)).notes[0]


def test_merged_cells_hold_for_each_of_their_rows(deploy, save):
    rows = [["x", "y", "azimuth"], [5, 7, 0], ["", "", 180]]
    merged = '<mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="B2:B3"/></mergeCells>'
    assert (
        deploy("layout.sites", save.book({"A": rows}, after=merged)).sites_m.tolist()
        == [[5, 7]] * 2
    )


def test_merged_cells_hold_in_ods_too(deploy, save):
    def merged(value):
        return f'<table:table-cell table:number-rows-spanned="2" {save.ods_number(value)}/>'

    gap = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    azimuths = [f"<table:table-cell {save.ods_number(deg)}/>" for deg in (0, 180)]
    covered = '<table:covered-table-cell table:number-columns-repeated="2"/>'
    rows = [merged(5) + merged(7) + azimuths[0], covered + azimuths[1]]
    more = gap + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    found = deploy("layout.sites", save.ods([["x", "y", "azimuth"]], more))
    assert found.sites_m.tolist() == [[5, 7]] * 2


@pytest.mark.parametrize("form", ["ods", 20, 46])  # Excel's formats h:mm and [h]:mm:ss
def test_a_workbooks_day_may_end_at_24(deploy, save, form):
    rows = [
        ["date", "time", "load"],
        *(["2024-03-01", timedelta(hours=h), 1] for h in (21, 22, 24)),
    ]
    content = save.ods(rows) if form == "ods" else save.book({"A": rows}, time_format=form)
    trace = deploy("traffic.load_trace", content, speedup=3600).load_trace
    assert trace.edges_s.tolist() == [0, 1, 3, 4.5]


def test_typed_times_are_times(deploy, save):
    rows = [["time", "load"], *([datetime(2024, 3, 1, hour), 1] for hour in (0, 1, 3))]
    trace = deploy("traffic.load_trace", save.parquet(rows), speedup=3600).load_trace
    assert trace.edges_s.tolist() == [0, 1, 3, 4.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "a PDF document.*save it as CSV"),
        (b"\0\0\x27\x0a" + bytes(96), "a shapefile.*GeoJSON"),
        (b"SQLite format 3\0" + bytes(52) + b"GPKG", "a GeoPackage"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"II*\0", "GeoTIFF"),
        (pickle.dumps([1]), "a Python pickle"),
        (gzip.compress(b"<html><body></body></html>"), "an HTML page"),
        (b'<?xml version="1.0"?><gpx></gpx>', "a GPX file"),
        (b'[{"x": 1}]', "JSON but not GeoJSON"),
        ({"a.shp": "", "a.dbf": ""}, "a zipped shapefile"),
        ({"word/document.xml": ""}, "a Word document"),
        ({"a.csv": "", "b.csv": ""}, "2 files .a.csv, b.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_refused_under_its_own_name(deploy, save, content, message):
    with pytest.raises(InputError, match=f"data.csv: is .*{message}"):
        deploy("layout.sites", save.archive(content) if isinstance(content, dict) else content)


def test_nothing_that_xml_refers_to_is_fetched_or_expanded(deploy, save, file):
    secret = file("<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>").as_uri()
    body = save.kml(SITES).decode().partition("?>")[2]
    for entity in (f'SYSTEM "{secret}"', '"text"'):
        with pytest.raises(InputError, match="entity 'e', which is never expanded"):
            deploy(
                "layout.sites",
                f"<!DOCTYPE kml [<!ENTITY e {entity}>]>{body.replace('Café', '&e;')}",
            )
    link = f"<Document><NetworkLink><Link><href>{secret}</href></Link></NetworkLink>"
    found = deploy(
        "layout.sites", f'<!DOCTYPE kml SYSTEM "{secret}">{body.replace("<Document>", link)}'
    )
    assert found.cells == 3 and "never followed" in found.warnings()[0]


@pytest.mark.parametrize("form", ["gzip", "zip", "kmz", "xlsx", "parquet"])
def test_the_limit_on_size_holds_after_unpacking(deploy, save, monkeypatch, form):
    content = getattr(save, form)([["x", "y", "name"], *[[1, 2, "a" * 2000]] * 100])
    monkeypatch.setattr("rrmsim.simulator.scenario.text.MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match=r"over the limit.* once unpacked"):
        deploy("layout.sites", content)


def test_a_sheet_with_one_cell_far_out_is_refused(deploy, save):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="limit"):
        deploy("layout.sites", save.book({"A": SITES}, far))


def test_a_span_that_is_too_long_ends_at_the_next_value(deploy, save):
    def row(x, azimuth):
        first = f'table:number-rows-spanned="4" {save.ods_number(x)}' if x else ""
        cells = [first, save.ods_number(7), save.ods_number(azimuth)]
        body = "".join(f"<table:table-cell {cell}/>" for cell in cells)
        return f"<table:table-row>{body}</table:table-row>"

    more = row(5, 0) + row(None, 180) + row(45, 0) + row(None, 180)
    found = deploy("layout.sites", save.ods([["x", "y", "azimuth"]], more))
    assert found.sites_m[:, 0].tolist() == [5, 5, 45, 45]
