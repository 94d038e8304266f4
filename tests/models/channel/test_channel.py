import numpy as np
import pytest
from scipy import special, stats

from rrmsim.models.channel import fading, path_loss
from rrmsim.models.channel.shadowing import Shadowing
from rrmsim.models.link import throughput as link
from rrmsim.models.units import from_db, thermal_noise_mw, to_db
from rrmsim.simulator import Probe, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment


def test_free_space_and_noise_match_the_textbook():
    assert path_loss.free_space_at_1m_db(2.0) == pytest.approx(38.47, abs=0.01)
    assert to_db(thermal_noise_mw(1e6, 9.0)) == pytest.approx(-105.0)


def test_walls_are_those_that_a_walk_along_the_line_crosses():
    rng = np.random.default_rng(0)
    points, sites, room = (
        rng.uniform(0, 50, (20, 2)),
        rng.uniform(0, 50, (3, 2)),
        np.array([8, 4.3]),
    )
    walk = sites + np.linspace(0, 1, 2000)[:, None, None, None] * (points[:, None] - sites)
    crossed = (np.diff(walk // room, axis=0) != 0).sum(axis=(0, 3))
    assert (path_loss.walls_between(points, sites, room) == crossed).all()


def test_listed_walls_are_those_whose_lines_meet_the_link_within_both():
    rng = np.random.default_rng(0)
    points, sites, walls = (rng.uniform(0, 50, shape) for shape in ((20, 2), (3, 2), (12, 4)))
    wall_db, expected_db = 2.0 ** np.arange(12), np.zeros((20, 3))
    for point, site, wall in np.ndindex(20, 3, 12):
        start, end = walls[wall].reshape(2, 2)
        ways = np.column_stack([sites[site] - points[point], start - end])
        along = np.linalg.solve(ways, start - points[point])
        expected_db[point, site] += wall_db[wall] * (abs(along - 0.5) < 0.5).all()
    assert len(np.unique(expected_db)) > 10
    assert (path_loss.through_walls_db(points, sites, walls, wall_db) == expected_db).all()


def test_shadowing_has_its_spread_and_both_correlations():
    points = np.array([[3.0, 4.0], [3.0, 9.0], [13.0, 4.0]])
    rng = np.random.default_rng(1)
    loss = np.array([Shadowing(rng, 2, 4.0, 5.0, 0.3).loss_db(points) for _ in range(3000)])
    assert stats.kstest(loss[:, 0, 0], "norm", (0, 4)).pvalue > 0.01
    in_space = np.corrcoef(loss[:, :, 0].T)[0, 1:]
    assert in_space == pytest.approx(np.exp([-1, -2]), abs=0.05)
    assert np.corrcoef(loss[:, 0].T)[0, 1] == pytest.approx(0.3, abs=0.05)


def faded(seed, links, samples, spacing_hz, spread_s, sets=1, cycles=0.0, first_set=0):
    delays = fading.make_delays(samples, spacing_hz, spread_s, sets)
    paths = fading.draw_paths(np.random.default_rng(seed), links, delays, first_set)
    power, room = np.full((links, samples), np.nan, "f"), np.empty((2, fading.PATHS), "f")
    for n in range(links):
        fading.fill_power(paths[n], cycles, delays.offsets[(first_set + n) % sets], room, power[n])
    return power


def test_fading_is_rayleigh_with_clarkes_correlation():
    doppler_hz, step_s, spacing_hz, spread_s = 20.0, 0.01, 1e6, 1e-7
    now, later = (faded(2, 20_000, 2, spacing_hz, spread_s, 1, doppler_hz * t) for t in (0, step_s))
    assert stats.kstest(now[:, 0], "expon").statistic < 0.02
    in_time = special.j0(2 * np.pi * doppler_hz * step_s) ** 2
    assert np.corrcoef(now[:, 0], later[:, 0])[0, 1] == pytest.approx(in_time, abs=0.04)
    in_frequency = 1 / (1 + (2 * np.pi * spacing_hz * spread_s) ** 2)
    assert np.corrcoef(now.T)[0, 1] == pytest.approx(in_frequency, abs=0.04)


@pytest.mark.parametrize(
    ("mcs", "sinr_db", "kbps"),
    [(2, 5.74, 0.9 * 280.8), (2, 3.74, 0.1 * 280.8), (6, 60, 842.4), (1, -30, 0), (1, -np.inf, 0)],
)
def test_throughput_follows_table_i(mcs, sinr_db, kbps):
    table = Deployment(load_scenario("enterprise")).link
    assert link.throughput_kbps(table, mcs, from_db(sinr_db)) == pytest.approx(kbps, 5e-4, 0)


def test_bler_curves_are_scenario_data():
    mcs = [{"sinr_db": 3.0, "bits": 2.0, "bler": [[1.0, 0.8], [3.0, 0.2], [5.0, 0.0]]}]
    table = Deployment(load_scenario("enterprise", {"link.mcs": mcs})).link
    rates = [link.throughput_kbps(table, 1, from_db(db)) / 374.4 for db in (0.0, 2.0, 3.0, 9.0)]
    assert rates == pytest.approx([0, 0.5, 0.8, 1], abs=1e-5)


def test_fading_over_a_wide_band_has_the_exponential_profile():
    gain = faded(3, 20_000, 100, 180e3, 1e-6, 32)
    expected = 1 / (1 + (2 * np.pi * 180e3 * np.arange(100) * 1e-6) ** 2)
    assert np.corrcoef(gain.T)[0] == pytest.approx(expected, abs=0.05)
    assert fading.path_delays_s(1e-6, 32).std() == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize("cycles", [0.0, 37.3])
@pytest.mark.parametrize("samples", [1, 2, 7, 8, 9, 25])
def test_faded_power_is_the_plain_sum_of_paths(samples, cycles):
    phase, angle = np.random.default_rng(4).uniform(0, 2 * np.pi, (2, 5, fading.PATHS, 1))
    delays_s = fading.path_delays_s(1e-6, 3)[[1, 2, 0, 1, 2], :, None]
    turns = cycles * np.cos(angle) - 2e5 * np.arange(samples) * delays_s
    h = np.exp(1j * (phase + 2 * np.pi * turns)).sum(axis=1) / np.sqrt(fading.PATHS)
    assert faded(4, 5, samples, 2e5, 1e-6, 3, cycles, 4) == pytest.approx(abs(h) ** 2, abs=1e-4)


@pytest.mark.parametrize("speed_mps", [1, 4])
def test_doppler_follows_each_users_speed(speed_mps):
    channel = {
        "fading": True,
        "doppler_hz": 0,
        "shadowing_db": 0,
        "wall_loss_db": 0,
    }
    overrides = {"duration_s": 1, "channel": channel, "traffic": {"holding_s": 1e9, "outage_s": 9}}
    overrides["mobility"] = {"model": "waypoint", "speed_mps": speed_mps, "step_ms": 1e6}
    seen = []
    run(
        "enterprise",
        "round-robin",
        overrides=overrides,
        probes=[Probe("look", lambda now: seen.append(now.gain[..., 0]) or {}, 0.01)],
    )
    gain = np.array(seen[:-1]) / np.mean(seen, axis=(0,)).clip(1e-99)
    expected = special.j0(2 * np.pi * speed_mps / 0.15 * 0.01) ** 2
    assert np.corrcoef(gain[1:].ravel(), gain[:-1].ravel())[0, 1] == pytest.approx(
        expected, abs=0.06
    )
