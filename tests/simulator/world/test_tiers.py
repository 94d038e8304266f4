import warnings

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from rrmsim.experiments import check
from rrmsim.schedulers import Plan
from rrmsim.simulator import InputError, load_result, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment

PLAIN = {
    "layout": {"cells": 1, "sectors": 1, "wrap": False, "height_m": 1.5},
    "channel.shadowing_db": 0,
    "tiers.pico": {"per_cell": 0, "points_m": [[200, 0]], "height_m": 1.5, "user_share": 0},
    "tiers.pico.channel.shadowing_db": 0,
}
APART = {"layout.band": [0, 0.5], "tiers.pico.band": [0.5, 1]}
SMALL = {"layout": {"cells": 1, "wrap": False}, "tiers.pico.per_cell": 2, "duration_s": 0.5}


def hetnet(*overrides):
    return Deployment(load_scenario("hetnet", {k: v for o in overrides for k, v in o.items()}))


def changed(keys):
    return Deployment(load_scenario(load_scenario("hetnet", PLAIN), keys))


def test_each_tier_has_the_loss_of_tr_36814():
    gain_db = 10 * np.log10(hetnet(PLAIN).gain(np.array([[100.0, 0]])))[0]
    assert gain_db == pytest.approx([-(128.1 - 37.6) - 20, -(140.7 - 36.7) - 20 + 5])


@pytest.mark.parametrize("bias_db", [0, 6, 12])
def test_the_border_lies_where_rsrp_and_bias_are_equal(bias_db):
    found, x_m = changed({"tiers.pico.bias_db": bias_db}), np.arange(40.0, 200)
    points_m = np.column_stack([x_m, 0 * x_m])
    macro_dbm = 46 - 128.1 - 37.6 * np.log10(x_m / 1e3)
    pico_dbm = 30 + 5 - 140.7 - 36.7 * np.log10((200 - x_m) / 1e3)
    assert (found.server(points_m, found.gain(points_m)) == (pico_dbm + bias_db > macro_dbm)).all()


def test_a_cell_on_another_band_is_no_interferer():
    shared, apart = changed({}), changed(APART)
    gain = shared.gain(np.array([[190.0, 0]]))
    macro_mw, pico_mw = gain[0] * shared.power_mw
    assert shared.wideband_sinr(gain) == pytest.approx(pico_mw / (macro_mw + 17 * shared.noise_mw))
    assert apart.wideband_sinr(gain) == pytest.approx(pico_mw / (9 * shared.noise_mw))


@pytest.mark.parametrize("seed", range(4))
def test_random_sites_keep_their_distances_four_to_a_sector(seed):
    found = hetnet({"seed": seed})
    assert found.tier == ["macro"] * 21 + ["pico"] * 84 and found.lattice is None
    offsets_m = found.area.offsets_m(found.sites_m[21:])
    distance_m = np.hypot(*offsets_m.T).T
    assert distance_m[:, :21].min() >= 75 and np.sort(distance_m[:, 21:])[:, 1].min() >= 40
    host = np.arange(84) // 4
    assert (distance_m[:, :21].argmin(axis=1) == host // 3 * 3).all()
    bearing_deg = np.degrees(np.arctan2(*offsets_m[np.arange(84), host].T))
    assert (abs((bearing_deg - found.layout.azimuth_deg[host] + 180) % 360 - 180) <= 60).all()


def test_users_gather_at_small_cells_but_keep_clear_of_them():
    found = hetnet({"tiers.pico": {"per_cell": 1, "user_share": 0.5}})
    points_m = found.draw_points(np.random.default_rng(0), 9000)
    distance_m = np.hypot(*found.area.offsets_m(points_m).T)
    assert distance_m[:21].min() >= 35 and distance_m[21:].min() >= 10
    by_chance = 3 * np.pi * 40**2 / (500**2 * np.sqrt(3) / 2)
    assert (distance_m[21:].min(axis=0) <= 40).mean() == pytest.approx(
        0.5 + by_chance / 2, abs=0.025
    )


def test_sites_at_hotspots_follow_the_crowd():
    still = {"times_s": [0, 9], "users": 9, "path_m": [[600, 400]], "radius_m": 30}
    keys = {"traffic.hotspots": [still], "tiers.small.per_hotspot": 1}
    assert Deployment(load_scenario("hotspot", keys)).sites_m[20] == pytest.approx([600, 400])
    moving = still | {"path_m": [[400, 400], [1200, 400]], "radius_m": 5}
    keys = {"traffic.hotspots": [moving], "tiers.small.per_hotspot": 4}
    x_m = Deployment(load_scenario("hotspot", keys)).sites_m[20:, 0]
    assert x_m == pytest.approx([500, 700, 900, 1100], abs=10)


def test_a_files_cells_keep_their_own_figures_and_are_stored(file, tmp_path):
    path = file("name,x,y,power_dbm\nkiosk,100,50,24\ngate,-90,80,")
    keys = SMALL | {"tiers.mall": {"sites": path, "power_dbm": 37, "energy": {"wake_s": 3}}}
    found = hetnet(keys)
    assert found.layout.names[-3:] == ["pico-5", "kiosk", "gate"]
    assert 10 * np.log10(found.power_mw[-2:]) == pytest.approx([24, 37])
    stations = found.stations
    assert stations.idle_w[[0, 3, -1]].tolist() == [260, 13.6, 112]
    assert stations.wake_s[[0, 3, -1]].tolist() == [1, 1, 3]
    first = run("hetnet", overrides=keys, out=tmp_path / "out").summary
    path.unlink()
    assert load_result(tmp_path / "out").summary["cells"] == 11
    assert run(tmp_path / "out/scenario.toml").summary["uncapped_mbps"] == first["uncapped_mbps"]


def test_tiers_share_their_buildings():
    keys = {"layout.cells": 7, "layout.sectors": 1, "channel.indoor_share": 0.5}
    found = Deployment(load_scenario("umi", keys | {"tiers.same.points_m": [[0, 0]]}))
    points_m = np.random.default_rng(0).normal(0, 5e4, (600, 2))
    main_db, tier_db = np.log10(found.gain(points_m))[:, [0, 7]].T
    assert 0.6 < np.corrcoef(main_db, tier_db)[0, 1] < 0.97


@pytest.mark.parametrize("mode", ["fluid", "slots"])
@pytest.mark.parametrize("arrivals", ["poisson", "replacement"])
def test_bias_offloads_the_same_users(mode, arrivals):
    keys = SMALL | {"mode": mode, "traffic.arrivals": arrivals}
    none, biased = (
        run("hetnet", overrides=keys | {"tiers.pico.bias_db": db}).traces["connections"]
        for db in (0, 12)
    )
    assert sorted(none["x_m"]) == sorted(biased["x_m"]) and 40 < len(none) < 80
    assert (biased["cell"] >= 3).sum() > (none["cell"] >= 3).sum() > 0


@pytest.mark.parametrize("mode", ["fluid", "slots"])
@pytest.mark.parametrize("network", ["none", "fixed-reuse", "dra", "power-balance", "dra-power"])
def test_plans_stay_within_a_cells_band(mode, network):
    masks = []

    def greedy(network):
        masks.append([cell.mask.copy() for cell in network.cells])
        return Plan(power_limit_mw=1.0)

    keys = SMALL | APART | {"mode": mode, "duration_s": 2.1, "traffic.users_per_cell": 3}
    run("hetnet", ["demand-share", network, greedy], overrides=keys)
    used = np.array(masks)
    assert len(used) > 1 and used.any(axis=2).all()
    assert not used[:, :3, 8:].any() and not used[:, 3:, :8].any()


def test_exactness_goes_by_the_cells_of_all_tiers():
    keys = {"channel.strong_within_db": 20}
    assert hetnet(keys).warnings() == []
    assert "strong_within_db has no effect" in hetnet(SMALL, keys).warnings()[0]


def test_the_size_counts_background_users_in_the_layouts_cells():
    with pytest.raises(InputError, match="needs 2,100,000 users"):
        hetnet({"traffic.users_per_cell": 100_000})


def test_check_tells_of_tiers_and_of_sites_without_room():
    found = check("hetnet", SMALL | {"tiers.pico.apart_m": 400})
    cells = found["tiers"]["pico"]["cells"]
    assert f"only {cells} of the 6 random sites" in found["warnings"][0]
    assert sum(tier["users_pct"] for tier in found["tiers"].values()) == pytest.approx(100)
    assert pdist(hetnet(SMALL, {"tiers.pico.apart_m": 400}).sites_m[3:]).min(initial=400) >= 400


@pytest.mark.parametrize(
    ("overrides", "unused"),
    [
        ({"tiers.pico.antenna.tilt_deg": 3}, "tiers.pico.antenna.tilt_deg"),
        ({"tiers.pico": {"sectors": 2, "gain_dbi": 9}}, "tiers.pico.gain_dbi"),
        ({"tiers.pico.channel": {"model": "umi", "exponent": 2}}, "tiers.pico.channel.exponent"),
        ({"tiers.pico.per_hotspot": 2}, "tiers.pico.per_hotspot"),
        ({"tiers.other.power_dbm": 3}, "tiers.other.power_dbm"),
        ({"channel.indoor_share": 0.5}, "channel.indoor_share"),
        ({"channel.indoor_share": 0.5, "tiers.pico.channel.model": "umi"}, None),
    ],
)
def test_a_key_is_told_as_unused_if_it_changes_no_gain(overrides, unused):
    base = load_scenario(load_scenario("hetnet", SMALL), overrides)
    told = [text.split()[0] for text in Deployment(base).warnings() if "no effect" in text]
    assert told == [unused] * bool(unused)
    other = load_scenario(base, {unused or "channel.indoor_share": 1})
    gains = [
        Deployment(each).gain(np.linspace(0, 200, 40).reshape(-1, 2)) for each in (base, other)
    ]
    assert np.array_equal(*gains) == bool(unused)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"tiers.pico.band": [0.6, 0.2]}, "rising shares"),
        ({"tiers.pico.band": [0, 0.01]}, "tiers.pico.band holds none of the 17"),
        ({"tiers.macro.bias_db": 3}, "names the layout's own cells"),
        ({"tiers.other.user_share": 0.5}, "more than 1"),
        ({"tiers.pico.max_power_dbm": 3}, "below power_dbm"),
        ({"channel.gain_map": "map.csv"}, "leave out tiers"),
        ({"tiers.pico.bias": 3}, "did you mean 'tiers.pico.bias_db'"),
    ],
)
def test_what_cannot_work_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        hetnet(overrides)


@pytest.mark.parametrize(("user_share", "closed"), [(0, False), (0.9, False), (0.5, True)])
def test_check_tells_of_the_users_that_a_load_for_each_cell_brings(tmp_path, user_share, closed):
    """The run plays the first step for 3 s and the second for 1 s."""
    (tmp_path / "load.csv").write_text("time_s,0,1\n0,30,10\n3,10,30\n6,0,900\n")
    trace = {"path": tmp_path / "load.csv", "scale": 1, "speedup": 1}
    keys = PLAIN | {"duration_s": 4, "traffic": {"load_trace": trace, "holding_s": 0.2}}
    keys |= {"tiers.pico.user_share": user_share, "tiers.pico.closed": closed}
    with warnings.catch_warnings(action="ignore"):  # of unused keys
        found, users = check("hetnet", keys), run("hetnet", overrides=keys).traces["connections"]
    assert found["background_users"] == pytest.approx(40)
    assert found["tiers"]["pico"]["users_pct"] == pytest.approx(100 * 15 / 40)
    assert (users["first_cell"] == 1).mean() == pytest.approx(15 / 40, abs=0.06)
    deployment = hetnet(keys)
    sinr = deployment.wideband_sinr(deployment.gain(users[["x_m", "y_m"]].to_numpy()))
    median_db = 10 * np.log10(np.median(sinr))  # Both medians are of a few hundred places a cell.
    assert found["wideband_sinr_db"]["p50"] == pytest.approx(median_db, abs=1.5)


def test_check_takes_the_whole_area_if_only_cells_without_coverage_have_load(tmp_path):
    (tmp_path / "load.csv").write_text("time_s,0,1\n0,0,10\n3,0,30\n")
    keys = PLAIN | {"tiers.pico.power_dbm": -40}
    even = check("hetnet", keys)["wideband_sinr_db"]
    with warnings.catch_warnings(action="ignore"):  # of the cell without coverage
        found = check("hetnet", keys | {"traffic.load_trace": tmp_path / "load.csv"})
    assert found["wideband_sinr_db"] == even


def test_a_distance_beyond_a_models_range_is_named_with_its_table():
    keys = {"tiers.pico.channel.model": "umi", "tiers.pico.min_distance_m": 1}
    assert "tiers.pico.min_distance_m is 1," in str(hetnet(SMALL, keys).warnings())
