import numpy as np
import pytest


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


def test_each_cell_may_have_its_own_antenna(deploy):
    points_m = np.random.default_rng(0).uniform(-300, 300, (50, 2))
    content = "x,y,azimuth,tilt,beamwidth,gain_dbi\n0,0,0,4,90,15\n0,0,120,,,\n0,0,,,,6"
    own = deploy("layout.sites", content, "umi").gain(points_m)
    bare = "x,y,azimuth\n0,0,0\n0,0,120\n0,0,"
    usual = deploy("layout.sites", bare, "umi").gain(points_m)
    antenna = {"tilt_deg": 4, "beamwidth_deg": 90, "gain_dbi": 5}  # Ten elements add 10 dB.
    keyed = deploy("layout.sites", bare, "umi", also={"antenna": antenna}).gain(points_m)
    wanted = np.column_stack([keyed[:, 0], usual[:, 1], usual[:, 2] * 10**0.6])
    assert own / wanted == pytest.approx(1) and not np.allclose(keyed[:, 0] / usual[:, 0], 1)
