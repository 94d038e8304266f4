import numpy as np
import pandas as pd
import pytest

from helpers import short
from rrmsim.experiments import draw
from rrmsim.experiments.figures import runs
from rrmsim.experiments.figures.labels import label
from rrmsim.experiments.figures.style import line_style
from rrmsim.simulator import run


def late_starter(cell):
    return cell.allocate(cell.mask / len(cell.users) * (cell.now_s > 1))


@pytest.fixture(scope="module")
def figures():
    keys = {"warmup_s": 2, "traffic.users_per_cell": 2, "traffic.holding_s": 1}
    return draw(short(late_starter, 6, **keys), column=True)


def test_no_panel_shows_rounding_noise_or_the_warm_up(figures):
    for name in ("over-time", "cell-curves"):
        for axes in figures[name].axes if name in figures else ():
            assert "Offered" not in axes.get_ylabel() and axes.get_ylabel() != "Users"
            assert min(line.get_xdata().min() for line in axes.lines) == 3
            assert max(np.ptp(line.get_ydata()) for line in axes.lines) > 1e-6
    assert "over-time" in figures
    assert draw(short("im", 2, **{"traffic.users_per_cell": 0})) == {}


def test_figures_fit_one_column_with_all_their_text(figures):
    for figure in figures.values():
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        assert figure.get_figwidth() == 3.5 and box.x0 >= 0 and box.x1 <= 3.5


def test_lines_differ_without_colour():
    styles = [line_style(number, marked=True) for number in range(30)]
    assert len({(style["ls"], style["marker"]) for style in styles}) == 30


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("traffic.users_per_cell", "Users per cell"),
        ("cqi.delay_ms", "CQI delay (ms)"),
        ("strategy.mine.margin_db", "Margin of mine (dB)"),
        ("edge_rate_kbps", "Edge rate (kbit/s)"),
        ("Cost in $ (a.u.)", "Cost in $ (a.u.)"),
        ("_", "_"),
    ],
)
def test_any_name_reads_as_words_and_a_unit(name, words):
    assert label(name) == words


def test_a_map_too_crowded_for_borders_keeps_its_scale_and_units():
    axes = draw(run("hetnet", overrides={"duration_s": 1}))["map"].axes[0]
    assert axes.images[0].get_array().count() == 0
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("x (m)", "y (m)", 1)


def test_a_power_between_two_silences_gets_a_dot():
    power_mw = [0, 5, 0, 2, 3]
    alike = dict.fromkeys(["offered_users", "users", "unserved_users", "throughput_mbps"], 1)
    network = pd.DataFrame({"time_s": range(5), "power_mw": power_mw} | alike)
    (line,) = runs._over_time("", network, 1).axes[0].lines
    assert line.get_marker() == "." and line.get_markevery().nonzero()[0].tolist() == [1]
