import numpy as np
import pytest

from rrmsim.simulator import InputError

PLACES = [(50.5, 8.25), (50.501, 8.252)]
SITES = "lat,lon\n" + "\n".join(f"{lat},{lon}" for lat, lon in PLACES)


def table(header, row):
    rows = (row.format(*place, n=n) for n, place in enumerate(PLACES))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table('"lat, lon"', '"{}, {}"'), {}),
        (table("note;Latitude/Longitude", "a;{},{}"), {}),
        (table('"Coordinates (lon, lat)"', '"({1}, {0})"'), {}),
        (table("LonLat\tnote", "[{1}, {0}, 99]\ta"), {}),
        (table("note|GPS (lat, lng)", "a|{}; {}").replace(".", ","), {}),
        (table("note,Location", "a,{1}°E {0}°N"), {}),
        (table("note,Location", "a,POINT ({1} {0})"), {"coordinates": "degrees"}),
        (table("note,Where", 'a,"({}, {})"'), {"columns": {"lat": "Where"}}),
        (table("note,Position", "a,{1} {0}"), {"columns": {"lon": "Position"}}),
    ],
)
def test_one_column_may_hold_a_place(deploy, content, options):
    wanted_m = deploy("layout.sites", SITES).sites_m
    found = deploy("layout.sites", content, **options)
    assert (found.sites_m.tolist(), found.warnings()) == (wanted_m.tolist(), [])


def test_every_reader_takes_such_a_column(deploy, file):
    wanted_m, also = deploy("layout.sites", SITES).sites_m, {"layout.sites": file(SITES)}
    users = deploy("traffic.users_file", table("id;lat,lon", "{n};{},{}"), also=also).fixed_users
    log = table("t;lat,lon", "{n};{},{}") + "\n2;"
    (path,) = deploy("mobility.trace", log, also=also).tracks.paths
    survey = table("lat,lon;a_loss_db;b_loss_db", "{},{};7{n};9{n}").replace("91", "60")
    plan = "start lat,lon;end lat,lon;loss\n{},{};{},{};9".format(*np.ravel(PLACES))
    walls_m = deploy("channel.floor_plan", plan, also=also)._channels[0]._walls_m
    mapped_m = deploy("channel.gain_map", survey).sites_m
    for found_m in ([[u.x_m, u.y_m] for u in users], path[:, 1:], walls_m.reshape(2, 2), mapped_m):
        assert found_m == pytest.approx(wanted_m)


def test_an_order_that_nothing_shows_is_told(deploy):
    found = deploy("layout.sites", table("id;Coordinates", "{n};{}, {}"))
    assert found.frame.origin_deg == (8.25, 50.5) and "lat = 'Coordinates'" in found.warnings()[0]
    found = deploy("layout.sites", table("id;Coordinates", "{n};13{1}, {0}"))
    assert (found.frame.origin_deg, found.warnings()) == ((138.25, 50.5), [])
    with pytest.raises(InputError, match="row 4: lat, lon is 50, but it must be like"):
        deploy("layout.sites", table("id;lat, lon", "{n};{}, {}") + "\n2;50")
