import json

import numpy as np
import pytest

from rrmsim.simulator import InputError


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
    assert merged.layout.names == ["7", "9"] and "1 merged" in merged.warnings()[0]
    assert merged.sites_m[1] == pytest.approx([722.8, 1112.2], abs=0.5)  # on the WGS 84 ellipsoid
    split = deploy("layout.sites", content, where=where, same_position="sectors")
    assert split.layout.azimuth_deg[:2].tolist() == [0, 180]


@pytest.mark.parametrize(
    ("title", "other", "cause"),
    [
        ("EARFCN", 6300, " on another band ('EARFCN'), and are merged into the first; choose one"),
        ("Tech", "NR", " with another 'Tech', and are merged into the first; choose one"),
        ("Tech", 1, ", and are merged into the first; remove them"),
    ],
)
def test_rows_that_repeat_an_azimuth_are_told_with_their_cause(deploy, title, other, cause):
    rows = (f"0,0,{azimuth},{kind}" for kind in (1, other) for azimuth in (0, 180))
    (warning,) = deploy("layout.sites", "\n".join([f"x,y,azimuth,{title}", *rows])).warnings()
    assert f"2 row(s) repeat a position and an azimuth{cause}" in warning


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


def test_opencellids_export_needs_no_header(deploy):
    rows = (f"LTE,9,1,40,{n},0,9.4{n},47.5,1000,5,1,1500000000,1600000000,0" for n in (1, 2))
    found = deploy("layout.sites", "\n".join(rows))
    assert (found.layout.names, found.layout.origin_deg) == (
        ["1", "2"],
        pytest.approx((9.41, 47.5)),
    )
    assert found.warnings() == []


def test_planners_names_and_units_are_read(deploy):
    header = "Site,Sector,X,Y,AntennaAzimuth,Ant Height (ft),Tx Power (W),M-Tilt,E-Tilt,Gain (dBd)"
    rows = ["A,1,0,0,0,100,20,2,4,15", "A,2,0,0,120°,100,10,0,3,15", "B,1,500,0,omni,50,1,,,"]
    found = deploy("layout.sites", "\n".join([header, *rows]))
    cells = found.layout
    assert (cells.names, found.warnings()) == (["A-1", "A-2", "B-1"], [])
    assert cells.height_m == pytest.approx([30.48, 30.48, 15.24])
    assert cells.power_dbm == pytest.approx([43.01, 40, 30], abs=0.01)
    assert cells.azimuth_deg == pytest.approx([0, 120, np.nan], nan_ok=True)
    assert (cells.own("tilt_deg", -1).tolist(), cells.given["gain_dbi"][0]) == ([6, 3, -1], 17.15)


@pytest.mark.parametrize(
    ("title", "values", "warning"),
    [
        ("EIRP (dBm)", (60, 61), "'EIRP (dBm)' is not used"),
        ("Structure Height", (9, 8), "if it holds height_m"),
        ("Direction", ("NE", "SW"), "if it holds azimuth_deg"),
        ("tx_pwr", (30, 31), "taken as dBm"),
        ("Tilt", (3, 4), "no cell has an azimuth"),
        ("Floor", (1, 2), "one storey"),
        ("EARFCN", (6300, 1300), "one band"),
    ],
)
def test_a_column_that_looks_important_is_never_passed_over(deploy, title, values, warning):
    (told,) = deploy("layout.sites", "x,y,{}\n0,0,{}\n30,0,{}".format(title, *values)).warnings()
    assert warning in told


def test_naming_a_column_or_leaving_it_out_settles_the_doubt(deploy):
    columns = {"power_dbm": "tx_pwr", "height_m": ""}
    found = deploy("layout.sites", "x,y,tx_pwr,roof height\n0,0,30,9", columns=columns)
    assert (found.layout.power_dbm[0], found.layout.height_m[0], found.warnings()) == (30, 1.5, [])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Title\nlat,lon\n1,2\n\n120,45", {}, "row 5: lat is 120, but a latitude"),
        ("x,y\n6.1,49.6\n6.11,49.61", {}, "look like degrees"),
        ("x,y,power\n1,2,40", {}, "'power' may be meant as power_dbm"),
        ("lat,lon\n5.6,-0.2\n0,0", {}, "row 3: .* unknown"),
        ("lat,lon\n49,6\n49.1,6\n6,49", {}, "row 4: .* swapped"),
        ("E,N\n1,2", {}, "needs x and y, or lat and lon, but has E, N; name them"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, content, options, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy("layout.sites", content, **options)
