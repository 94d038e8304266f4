"""Spreads, the smeared pattern, the steady path, and the matrices between ports and antennas."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from rrmsim.experiments.studies.mimo import eigenvalues
from rrmsim.models.channel import antenna_arrays, spreads
from rrmsim.models.channel.fading import PATHS
from rrmsim.simulator import Simulation, load_scenario
from rrmsim.simulator.world.deployment import Deployment


def links_with(count=1, **fields):
    links = np.zeros(count, spreads.DEPARTURE)
    usual = {"beamwidth_deg": 65, "depth_db": 30, "azimuth_spread_deg": 20, "xpr_db": 8}
    for name, value in (usual | {"zenith_spread_deg": 3, "arrival_spread_deg": 9} | fields).items():
        links[name] = value
    spreads.average_pattern(links)
    return links


def weights_of(links, panel, antennas, user_polarisations=2):
    """[link, antenna, port, path]"""
    weights = np.zeros((len(links), antennas, np.prod(panel[:3]), 2, PATHS), "f4")
    keys = np.random.default_rng(0).integers(2**63, size=len(links), dtype="u8")
    panels = np.array([(*panel, 0.5, user_polarisations)] * len(links), antenna_arrays.PANEL)
    antenna_arrays.draw_weights(links, panels, keys, weights, np.zeros((len(links), PATHS), "f4"))
    return weights[..., 0, :] + 1j * weights[..., 1, :]


def places(preset, keys, seeds=range(4)):
    for seed in seeds:
        deployment = Deployment(load_scenario(preset, keys | {"seed": seed}))
        yield deployment, deployment.draw_points(np.random.default_rng(seed), 300)


@pytest.mark.parametrize("rice", [0, 5])
@pytest.mark.parametrize(
    ("azimuth", "spread", "width"), [(0, 5, 65), (70, 30, 65), (170, 104, 65), (20, 60, 8)]
)
def test_the_smeared_pattern_is_the_integral(azimuth, spread, width, rice):
    def pattern(offset):
        return 10 ** (-np.minimum(1.2 * (((azimuth + offset + 180) % 360 - 180) / width) ** 2, 3))

    z = np.linspace(-6, 6, 40_000)
    weighted = stats.norm.pdf(z) * pattern(np.sign(z) * spread * np.sqrt(z**2 + rice))
    expected = (rice * pattern(0) + integrate.trapezoid(weighted, z)) / (rice + 1)
    (link,) = links_with(
        azimuth_deg=azimuth, azimuth_spread_deg=spread, beamwidth_deg=width, rice=rice
    )
    assert link["pattern"] == approx(expected, rel=0.01)
    assert link["steady"] == approx(rice * pattern(0) / (rice + 1) / expected, rel=0.01)


@pytest.mark.parametrize("rice", [0, 8])
@pytest.mark.parametrize(
    "panel", [(1, 1, 1, 0.5, False), (2, 2, 1, 0.5, False), (2, 3, 2, 2, True)]
)
def test_any_port_and_antenna_have_the_links_gain(panel, rice):
    power = np.abs(weights_of(links_with(20, rice=rice, below_deg=12), panel, 4)) ** 2
    assert power.sum(axis=-1) == approx(1, rel=1e-5)


def test_neighbouring_ports_are_correlated_as_a_gaussian_spread_says():
    links = links_with(400, depth_db=0, azimuth_deg=30, azimuth_spread_deg=8, zenith_spread_deg=0)
    weights = weights_of(links, (1, 4, 1, 0.5, False), 1)[:, 0]
    azimuth = np.radians(30 + 8 * stats.norm.ppf(np.linspace(0, 1, 2001)[1:-1]))
    expected = np.exp(1j * np.pi * np.outer(range(4), np.sin(azimuth))).mean(axis=1)
    assert (weights * weights[:, :1].conj()).sum(axis=-1).mean(axis=0) == approx(expected, abs=0.03)


@pytest.mark.parametrize(("polarisations", "expected"), [(1, special.j0(np.pi)), (2, 0)])
def test_a_users_antennas_that_stand_alike_are_correlated_as_in_clarkes_model(
    polarisations, expected
):
    weights = weights_of(links_with(2000), (1, 1, 1, 0.5, False), 2, polarisations)[:, :, 0]
    assert (weights[:, 0] * weights[:, 1].conj()).sum(axis=-1).mean() == approx(expected, abs=0.03)


@pytest.mark.parametrize("panel", [(2, 4, 2, 0.8, False), (3, 3, 1, 0.5, True)])
def test_correlations_give_the_mean_gain_of_anothers_beam(panel):
    pair = np.hstack([links_with(azimuth_deg=10, below_deg=5), links_with(azimuth_deg=35, rice=2)])
    found = np.zeros((2, antenna_arrays.lags(*panel[:2])), "c8")
    antenna_arrays.fill_correlations(
        pair, np.array([(*panel, 0.5, 2)] * 2, antenna_arrays.PANEL), found
    )
    ours, theirs = (weights_of(link.repeat(900), panel, 2).sum(-1) for link in pair.reshape(2, 1))
    products = np.einsum("aip,bjp->aibj", ours[:450].conj(), theirs[450:], optimize=True)
    expected = (np.abs(products) ** 2).mean() / ours.shape[-1]
    assert np.vdot(*found).real == approx(expected, rel=0.15) and abs(expected - 1) > 0.3


@pytest.mark.parametrize("preset", eigenvalues.PUBLISHED_DB)
def test_the_ratio_of_eigenvalues_is_3gpps_at_the_median(preset):
    median_db = np.median(eigenvalues.ratios_db(preset, range(15)))
    assert median_db == approx(eigenvalues.PUBLISHED_DB[preset][1], abs=1.5)


@pytest.mark.parametrize(
    ("preset", "azimuth_deg", "zenith_deg"), [("uma", 20.2, 1.93), ("umi", 19.7, 0.87)]
)
def test_the_spreads_of_serving_links_are_3gpps_at_the_median(preset, azimuth_deg, zenith_deg):
    """R1-165975 has those of the drawn clusters, which only roughly keep these."""
    links = np.hstack(
        [
            own.departures(points_m)[np.arange(len(points_m)), own.gain(points_m).argmax(axis=1)]
            for own, points_m in places(preset, {"antenna.elements": 1})
        ]
    )
    assert np.median(links["azimuth_spread_deg"]) == approx(azimuth_deg, rel=0.15)
    assert np.median(links["zenith_spread_deg"]) == approx(zenith_deg, rel=0.5)
    assert not links["rice"].any()


def test_a_fixed_wall_costs_its_loss_and_half_a_db_a_metre():
    keys = {"channel": {"indoor_share": 1, "floors": 1, "outer_wall_db": 20}}
    ((walled, points_m),) = places("uma", keys, [0])
    ((bare, _),) = places("uma", keys | {"channel.outer_wall_db": 0}, [0])
    assert bare.gain(points_m) / walled.gain(points_m) == approx(100)
    inside = walled._channels[0]._buildings.at(points_m)
    assert not inside.floor_m.any() and inside.even_depth.mean() == approx(0.5, abs=0.07)


@pytest.mark.parametrize("floors", [2, 8, 15])
def test_users_are_on_every_floor_and_no_higher(floors):
    ((own, points_m),) = places("umi", {"channel.floors": floors}, [0])
    heights_m = (
        own._channels[0]._buildings.at(np.vstack([points_m * n for n in range(1, 9)])).floor_m
    )
    assert set(heights_m.ravel()) == {3.0 * floor for floor in range(floors)}
    assert any("top floor" in note for note in own.warnings()) == (floors > 8)


@pytest.mark.parametrize("mode", ["fluid", "slots"])
def test_with_one_antenna_a_line_of_sight_fades_as_rice_says(mode):
    keys = {"mode": mode, "layout": {"columns": 1, "rows": 1}, "traffic.holding_s": 1e9}
    keys |= {"channel": {"model": "indoor-office", "rice": True, "fading": True, "doppler_hz": 50}}
    simulation, gains = Simulation("enterprise", "max-rate", overrides=keys), []
    for _ in range(400):
        simulation.advance(0.01)
        gains.append((now := simulation.snapshot()).gain[:, 0])
    world = Deployment(simulation.scenario)
    power, steady = np.array(gains), world.departures(now.point_m)["steady"][:, 0]
    power /= world.gain(now.point_m)
    assert steady.max() > 0.7 and power.mean(axis=(0, 2)) == approx(1, abs=0.15)
    assert power.var(axis=(0, 2)) == approx(1 - steady**2, abs=0.15)
