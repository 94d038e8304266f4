import numpy as np
import pyproj
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.distance import pdist

from rrmsim.simulator import InputError
from rrmsim.simulator.inputs.tables.frame import Frame, Points

LON, LAT = np.array([[-3.71, -3.7, -3.69], [40.41, 40.425, 40.415]])


def projected(crs, lon=LON, lat=LAT):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


def table(header, *columns):
    return "\n".join([header, *(";".join(map(str, row)) for row in zip(*columns, strict=True))])


def ground_m(lon, lat):
    first, second = np.triu_indices(len(lon), 1)
    return pyproj.Geod(ellps="WGS84").inv(lon[first], lat[first], lon[second], lat[second])[2]


@settings(max_examples=150)
@given(st.floats(-180, 180), st.floats(-89, 89), st.floats(2, 5.95), st.integers(0, 99))
def test_distances_are_true_over_any_extent(lon_deg, lat_deg, log_radius_m, seed):
    rng, ellipsoid = np.random.default_rng(seed), pyproj.Geod(ellps="WGS84")
    around = [lon_deg] * 12, [lat_deg] * 12, 30.0 * np.arange(12)
    lon, lat, _ = ellipsoid.fwd(*around, 10**log_radius_m * rng.uniform(0.9, 1, 12))
    beside = ellipsoid.fwd(lon, lat, rng.uniform(0, 360, 12), [50.0] * 12)
    points = Points(np.column_stack([[*lon, *beside[0]], [*lat, *beside[1]]]), "EPSG:4326", "")
    frame = Frame(points)
    assert pdist(frame.metres(points)) == pytest.approx(ground_m(*points.values.T), rel=0.002)
    assert frame.metres(points._replace(values=np.array([frame.origin_deg]))).tolist() == [[0, 0]]
    assert frame.plane.degrees(frame.metres(points))[:, 1] == pytest.approx(
        points.values[:, 1], abs=1e-6
    )


def test_far_north_and_south_keep_their_spacings_and_their_north(deploy):
    content = "lon,lat,azimuth\n10,64,0\n10.02,64,0\n10,56,0\n10.02,56,0\n18,60,0\n18,60.01,0"
    found = deploy("layout.sites", content)
    steps_m = found.sites_m[1::2] - found.sites_m[::2]
    assert np.hypot(*steps_m[:2].T) == pytest.approx([979, 1248], rel=0.002)
    assert found.layout.origin_deg == (10, 56) and found.sites_m[2].tolist() == [0, 0]
    north_deg = np.degrees(np.arctan2(*steps_m[2])) % 360
    assert found.layout.azimuth_deg[4] == pytest.approx(north_deg, abs=0.01) != 0


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("x;y", *projected(3857)), {"crs": "EPSG:3857"}),
        (table("Easting;Northing", *projected(32630)), {"crs": "epsg:32630"}),
        (table("x_km;y_km", *np.divide(projected(25830), 1e3)), {"crs": "EPSG:25830"}),
        (table("LONGITUDE;LATITUDE", *projected(3857)), {"crs": "EPSG:3857"}),
        (table("x_m;y_m", *projected(32630)), {"crs": "+proj=utm +zone=30 +datum=WGS84 +units=ft"}),
        (table("lon;lat\n°E;°N", LON, LAT), {}),
        ("lat;lon\n402436N;0034236W\n40-25-30N;003-42-00W\n40 24 54;-3 41 24", {}),
        (table("x;y;EPSG", *projected(3857), [3857] * 3), {}),
        (table("# crs: EPSG:3857\nx;y", *projected(3857)), {}),
        (table("x;y", LON, LAT), {"crs": "EPSG:4258"}),
        (table("x;y", LON, LAT), {"coordinates": "degrees"}),
        (table("a;b", LAT, LON), {"columns": {"lat": "a", "lon": "b"}}),
        (table("WKT", map("POINT ({} {})".format, LON, LAT)), {"crs": "EPSG:4326"}),
        ("lat;lon\n40°24'36\"N;3°42'36\"W\nN 40 25.5;W 3 42\n40:24:54,0;-3d41m24s", {}),
        ("x;y\n3°42′36″ W;40°24′36″ N\n-3.7°;40.425°\n3.69W;40.415N", {}),
        (
            "lat_deg;lat_min;lat_sec;lon_deg;lon_min;lon_sec;lon_dir\n"
            "40;24;36;3;42;36;W\n40;25;30;3;42;0;W\n40;24;54;3;41;24;W",
            {},
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_every_way_to_write_a_place_gives_the_same_metres(deploy, content, options):
    wanted_m = deploy("layout.sites", table("lon;lat", LON, LAT)).sites_m
    found = deploy("layout.sites", content, **options)
    assert found.sites_m == pytest.approx(wanted_m, abs=0.01) and found.warnings() == []
    assert pdist(found.sites_m) == pytest.approx(ground_m(LON, LAT), rel=0.002)


@pytest.mark.parametrize("code", [3857, 32630, 4258])
@pytest.mark.parametrize("options", [{}, {"coordinates": "metres"}])
def test_geojson_names_its_own_system(deploy, save, code, options):
    rows = [["x", "y"], *np.transpose(projected(code)).tolist()]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    if code == 4258:
        options = {}
    sites_m = deploy("layout.sites", save.geojson(rows, crs=crs), **options).sites_m
    assert pdist(sites_m) == pytest.approx(ground_m(LON, LAT), rel=0.002)
    assert (sites_m.tolist() == rows[1:]) == (code == 32630 and bool(options))


@pytest.mark.parametrize(
    ("columns", "options", "warning"),
    [
        (projected(3857), {}, "Web Mercator"),
        (projected(32630)[::-1], {"crs": "EPSG:32630"}, "swapped"),
    ],
)
def test_a_doubtful_projection_is_told(deploy, columns, options, warning):
    assert warning in deploy("layout.sites", table("x;y", *columns), **options).warnings()[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x,y\n5000,0", {"crs": "EPSG:1"}, "unknown crs 'EPSG:1'"),
        ("x,y\n6.1,49.6", {"crs": "EPSG:3857"}, "look like degrees"),
        ("lon,lat\n49°36'N,6°7'E", {}, "row 2: .* swapped"),
        ("lon,lat\n500000,5400000", {}, "row 2: .* crs"),
        ("lon,lat\n6°75'E,49°N", {}, "row 2: lon is"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, content, options, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy("layout.sites", content, **options)
