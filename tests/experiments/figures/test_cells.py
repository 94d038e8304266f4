import numpy as np
import pytest
from PIL import Image

from helpers import STATIC, short
from rrmsim.experiments import animate, draw
from rrmsim.experiments.figures.animation import Scene
from rrmsim.schedulers import Plan


def middle_sleeps(network):
    return Plan(asleep=(np.arange(9) == 4) & (network.now_s > 1.2))


@pytest.fixture(scope="module")
def result():
    scheme = ["round-robin", middle_sleeps]
    keys = {"traffic.users_per_cell": 2, "strategy.middle_sleeps.period_s": 0.7}
    return short(scheme, 3, **STATIC, **keys)


def test_the_film_shows_users_handovers_and_sleepers(result, monkeypatch, tmp_path):
    frames = []

    def watched(scene, users, asleep, show=Scene.show):
        show(scene, users, asleep)
        marks = scene.users, scene.handovers, scene.awake, scene.asleep
        frames.append([len(mark.get_xdata()) for mark in marks])

    monkeypatch.setattr(Scene, "show", watched)
    animate(result, tmp_path / "film.gif")
    assert result.summary["handovers"] == 2  # Each is drawn as two points and a gap.
    assert frames == [[18, 0, 9, 0], [18, 6, 8, 1], [18, 0, 8, 1]]
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 3


def test_a_film_needs_no_trace_of_users(tmp_path):
    animate(short("im", 1, **{"probes.traces": ["cells"]}), tmp_path / "film.gif")
    assert (tmp_path / "film.gif").stat().st_size


def test_the_maps_show_sleep(result):
    names = [axes.get_ylabel().replace("\n", " ") for axes in draw(result)["cell-maps"].axes]
    assert "Share of the time asleep" in names
