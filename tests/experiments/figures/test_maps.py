from matplotlib.figure import Figure

from rrmsim.experiments.figures.labels import quantity
from rrmsim.experiments.figures.maps import mark_sites
from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment


def test_each_tier_has_its_own_marker_and_name():
    axes = Figure().subplots()
    mark_sites(axes, Deployment(load_scenario("hetnet")))
    marks = [(line.get_label(), line.get_marker(), len(line.get_xdata())) for line in axes.lines]
    assert marks == [("Site (macro)", "^", 21), ("Site (pico)", "s", 84)]
    assert quantity("tiers.pico.bias_db")[:2] == ("Pico bias", "dB")
