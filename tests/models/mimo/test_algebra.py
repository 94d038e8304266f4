"""The small matrices, precoders and receivers against numpy's LAPACK and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from rrmsim.experiments.studies.mimo.theory import relative_sinrs
from rrmsim.models.mimo import algebra, precoding, receivers


def gaussian(seed, *shape, kind=complex):
    return (np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]).astype(kind)


@pytest.mark.parametrize("seed", range(12))
def test_eigenbeams_are_the_singular_vectors(seed):
    antennas, ports = (1, 2, 4)[seed % 3], (1, 3, 8, 33)[seed % 4]
    channel = (
        gaussian(seed, antennas, ports, kind="c8")
        * np.logspace(0, -1, antennas, dtype="f4")[::-1, None]
    )
    gram, arrivals = np.zeros((2, antennas, antennas), complex)
    beams = np.zeros((min(antennas, ports), ports), "c8")
    precoding.eigenbeams(channel, gram, arrivals, beams)
    _, singular, right = np.linalg.svd(channel.conj().astype(complex), full_matrices=False)
    assert gram.diagonal()[: len(beams)].real == approx(singular**2, rel=1e-4)
    assert np.abs(right @ beams.T) == approx(np.eye(len(beams)), abs=1e-3)
    assert arrivals[:, : len(beams)] == approx(channel.conj() @ beams.T, abs=1e-3)


@pytest.mark.parametrize("diagonal", [[0, 0], [1, 1], [1, 2], [0, 3, 0, 1]])
def test_a_matrix_that_is_diagonal_already_is_only_sorted(diagonal):
    matrix = np.diag(diagonal).astype(complex)
    algebra.diagonalise(found := matrix.copy(), vectors := np.zeros_like(matrix))
    assert list(found.diagonal()) == sorted(diagonal, reverse=True)
    assert vectors @ found @ vectors.conj().T == approx(matrix)


@pytest.mark.parametrize("layers", [2, 5, 8])
def test_zero_forcing_is_the_textbooks(layers):
    channel, power = gaussian(layers, layers, 8), np.logspace(-1, 2, layers)
    wanted = (channel / np.linalg.norm(channel, axis=1, keepdims=True)).astype("c8")
    beams, gains = np.zeros_like(wanted), np.zeros((layers, layers))
    precoding.zero_force(wanted, power, np.zeros((9, 9), complex), beams, gains)
    h = np.sqrt(power)[:, None] * wanted.conj()
    expected = np.linalg.solve(h.conj().T @ h + np.eye(8), h.conj().T)
    assert beams == approx((expected / np.linalg.norm(expected, axis=0)).T, abs=1e-4)
    assert gains == approx(np.abs(wanted.conj() @ beams.T) ** 2, abs=1e-5)


def test_users_with_the_same_channel_still_get_beams():
    wanted = np.full((2, 4), 0.5, "c8")
    beams, gains = np.zeros_like(wanted), np.zeros((2, 2))
    precoding.zero_force(wanted, np.full(2, 1e12), np.zeros((2, 2), complex), beams, gains)
    assert np.abs(beams) == approx(0.5, rel=0.02) and gains == approx(1, rel=0.05)


@pytest.mark.parametrize("signal_mw", [1e-12, 1e-9, 1e-3])
@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_irc_has_the_closed_form_and_beats_mrc(antennas, signal_mw):
    arrivals, other = gaussian(1, antennas, 3), gaussian(2, antennas, 1)
    others_mw, found = 1e-10 * other @ other.conj().T + 1e-12 * np.eye(antennas), np.zeros((2, 3))
    for irc in (False, True):
        scratch = np.zeros((antennas + 1, antennas), complex)
        receivers.layer_sinrs(arrivals, 3, 1, 3, signal_mw, others_mw, irc, scratch, found[+irc])
    for layer in (1, 2):
        own, rest = arrivals[:, layer], np.delete(arrivals, layer, axis=1)
        covariance = signal_mw * rest @ rest.conj().T + others_mw
        expected = signal_mw * (own.conj() @ np.linalg.solve(covariance, own)).real
        assert found[1, layer] == approx(expected, rel=1e-2 if signal_mw > 1e-4 else 1e-6)
    assert not found[:, 0].any() and (found[0] <= found[1] * 1.01).all()


@pytest.mark.parametrize(
    ("ports", "antennas", "users"), [(1, 2, 1), (1, 4, 1), (4, 1, 1), (4, 1, 4), (8, 1, 4)]
)
def test_mrc_and_zero_forcing_follow_their_gamma_laws(ports, antennas, users):
    sinr, order = relative_sinrs(ports, antennas, users, 5000, 0), antennas * ports - users + 1
    assert stats.kstest(sinr, stats.gamma(order).cdf).pvalue > 0.01
    assert stats.kstest(sinr, stats.gamma(order + 0.5).cdf).pvalue < 1e-6
