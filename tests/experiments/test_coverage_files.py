import json

import numpy as np
import pandas as pd
import pyproj
import pytest

from rrmsim.experiments import check
from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment


def test_check_writes_layers_and_powers_that_read_back_as_the_same_network(tmp_path):
    (sites := tmp_path / "s.csv").write_text(
        "name,lon,lat,azimuth,tilt,Owner\na,6.1,49.6,90,4,x\nb,6.11,49.6,,,x\nc,6.1,49.61,,,x"
    )
    scenario = load_scenario("hotspot", {"layout.sites": sites, "traffic.hotspots": []})
    found, first = check(scenario, out=(out := tmp_path / "out")), Deployment(scenario)
    account = found["files"]["layout.sites"]
    assert (account["columns"]["tilt"], account["unused"], found["warnings"]) == (
        "tilt_deg",
        ["Owner"],
        [],
    )

    again = Deployment(load_scenario(scenario, {"layout.sites": out / "sites.geojson"}))
    points_m = pd.read_csv(out / "received.csv")[["x_m", "y_m"]].to_numpy()[::97]
    assert again.gain(points_m) / first.gain(points_m) == pytest.approx(1, abs=1e-3)
    survey = {"path": out / "received.csv", "transmit_dbm": 40}
    mapped = Deployment(load_scenario(scenario, {"channel.gain_map": survey}))
    assert mapped.gain(points_m) / first.gain(points_m) == pytest.approx(1, abs=2e-3)

    ellipsoid, pixels = pyproj.Geod(ellps="WGS84"), pd.read_csv(out / "coverage.csv")
    pixel_m2 = np.prod([np.diff(np.unique(pixels[axis])).min() for axis in ("x_m", "y_m")])
    features = json.loads((out / "coverage.geojson").read_text())["features"]
    for feature, count in zip(features, np.bincount(pixels["server"]), strict=True):
        rings = [ring for polygon in feature["geometry"]["coordinates"] for ring in polygon]
        area_m2 = sum(ellipsoid.polygon_area_perimeter(*np.transpose(ring))[0] for ring in rings)
        assert area_m2 == pytest.approx(count * pixel_m2, rel=0.01)
