import json

import numpy as np
import pyproj
import pytest

from rrmsim.experiments import check
from rrmsim.simulator import InputError, load_result, run

SITES = "lon,lat\n6.1,49.6\n6.11,49.6\n6.105,49.61"
PLACE, PLACE_M = [6.105, 49.605], [361.4, 556.1]
UTM, MERCATOR = (
    list(pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(*PLACE))
    for code in (32632, 3857)
)


@pytest.mark.parametrize(
    ("place", "crs"),
    [
        (PLACE, "EPSG:4326"),
        (UTM, "EPSG:32632"),
        (MERCATOR, "EPSG:3857"),
        (PLACE_M, None),
        (["6°6'18\"E", "49°36'18\"N"], None),
        (["49 36 18 N", "6 6 18 E"], None),
    ],
)
def test_all_that_has_a_place_shares_the_sites_frame(deploy, place, crs):
    (x, y), path = place, {"path_m": [place], "crs": crs}
    also = {
        "traffic.hotspots": [{"times_s": [0, 1], "users": 1, "radius_m": 9, **path}],
        "traffic.groups": [{"users": 1, "speed_mps": 1, **path}],
        "traffic.fixed_users": [{"x_m": x, "y_m": y, "crs": crs}],
        "channel.walls": [{"x1_m": x, "y1_m": y, "x2_m": x, "y2_m": y, "loss_db": 3, "crs": crs}],
    }
    found = deploy("layout.sites", SITES, also=also)
    traffic, (wall,), (user,) = (
        found.scenario.traffic,
        found.scenario.channel.walls,
        found.fixed_users,
    )
    places_m = [*traffic.hotspots[0].path_m, *traffic.groups[0].path_m]
    places_m += [[user.x_m, user.y_m], [wall.x2_m, wall.y2_m]]
    assert np.array(places_m) == pytest.approx(np.array([PLACE_M] * 4), abs=0.1)
    assert found.warnings() == []


def test_files_in_other_systems_meet_in_one_frame(deploy, file):
    line = {"type": "LineString", "coordinates": [[6.102, 49.59], [6.102, 49.6], [6.102, 49.62]]}
    plan = json.dumps({"features": [{"geometry": line, "properties": {"loss_db": 7}}]})
    users = {"path": file("x,y\n{},{}".format(*MERCATOR)), "crs": "EPSG:3857"}
    walled = deploy(
        "layout.sites",
        SITES,
        also={"channel.floor_plan": file(plan, "plan"), "traffic.users_file": users},
    )
    place_m = np.array([[walled.fixed_users[0].x_m, walled.fixed_users[0].y_m]])
    assert place_m[0] == pytest.approx(PLACE_M, abs=0.1)
    lost_db = 10 * np.log10(deploy("layout.sites", SITES).gain(place_m) / walled.gain(place_m))
    assert lost_db[0] == pytest.approx([7, 0, 0])


def test_plain_numbers_that_fit_only_the_sites_projection_are_in_it(deploy):
    also = {
        "traffic.fixed_users": [{"x_m": UTM[0] + 10, "y_m": UTM[1]}, {"x_m": UTM[0], "y_m": UTM[1]}]
    }
    found = deploy("layout.sites", "x,y\n{},{}".format(*UTM), also=also, crs="EPSG:32632")
    assert [user.x_m for user in found.fixed_users] == pytest.approx([10, 0], abs=0.02)


def test_a_run_follows_a_path_in_degrees_and_stores_it_as_written(deploy, tmp_path):
    mobility = {"model": "path", "path_m": [PLACE, [6.106, 49.605]], "crs": "EPSG:4326"}
    written = deploy("layout.sites", SITES, also={"mobility": mobility, "duration_s": 1}).written
    result = run(written, "im", out=tmp_path / "out")
    assert result.traces["users"]["y_m"].to_numpy() == pytest.approx(PLACE_M[1], abs=0.1)
    assert load_result(tmp_path / "out").scenario.mobility == written.mobility


@pytest.mark.parametrize(
    ("users", "cause"),
    [
        ("x,y\n6.105,49.605", "likely it is in degrees: set crs"),
        ("x,y\n49.605,6.105", "degrees with swapped axes"),
        ("lon,lat\n49.605,6.105", "likely its axes are swapped"),
        ("x,y\n0.1,0.2\n0.5,0.6", "kilometres"),
        ("x,y\n361000,556000", "millimetres"),
        ("x,y\n9000,9000", "outside the network's area, at [9000.0, 9000.0]"),
    ],
)
def test_files_that_do_not_lie_on_each_other_are_told_with_the_cause(deploy, file, users, cause):
    (told,) = deploy("layout.sites", SITES, also={"traffic.users_file": file(users)}).warnings()
    assert cause in told


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        ("x,y\n0,100\n5,900", "axes swapped"),
        ("x,y\n100000,0\n900000,5000", "millimetres"),
        ("x,y\n50000,50000\n50900,50000", "outside"),
    ],
)
def test_sites_must_lie_on_their_map(deploy, file, sites, cause):
    survey = "x,y,a1,a2\n" + "\n".join(f"{x},0,{60 + x / 50},70" for x in range(0, 1001, 20))
    found = deploy("channel.gain_map", survey, also={"layout.sites": file(sites)}, unit="loss_db")
    assert cause in found.warnings()[0]


def test_degrees_need_a_network_on_the_earth(deploy):
    with pytest.raises(InputError, match="no place on the Earth"):
        deploy("traffic.users_file", "lon,lat\n6.1,49.6")


@pytest.mark.parametrize(
    ("preset", "apart_m", "fault"), [("itu-inh", 2000, "too far"), ("itu-rma", 150, "too near")]
)
def test_the_older_models_suit_the_spacings_of_their_successors(deploy, preset, apart_m, fault):
    assert fault in str(deploy("layout.sites", f"x,y\n0,0\n{apart_m},0", preset).warnings())


def test_spacings_must_suit_the_model(deploy):
    also = {"traffic.hotspots": []}
    content = "x,y\n0,0\n15,0\n32,4"
    assert (
        "1000 for kilometres" in deploy("layout.sites", content, "hotspot", also=also).warnings()[0]
    )
    assert deploy("layout.sites", content, "hotspot", also=also, scale_m=1000).warnings() == []
    assert "too far" in deploy("layout.sites", "x,y\n0,0\n20000,0", "indoor-office").warnings()[0]
    with pytest.raises(InputError, match=r"no room for users.*kilometres"):
        check(deploy("layout.sites", "x,y\n0,0\n4,0", "hotspot").scenario)
