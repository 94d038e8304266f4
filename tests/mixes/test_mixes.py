"""Each random mix of features is refused clearly, or keeps the invariants.

`pytest tests/mixes --mixes 1000` tries more of them.
"""

import re

import pandas as pd

from mixes import invariants
from mixes.drawing import draw_mix, is_muted
from rrmsim.simulator import InputError, Simulation, run

REFUSALS = (
    "FTP model 1 brings its own users|on a group's route, the target .*is out of reach"
    "|the uplink needs a slot scheduler"
)


def checked_at_each_step(simulation):
    while not simulation.done:
        simulation.advance(0.05)
        in_slots = simulation.scenario.mode == "slots"
        invariants.check_instant(simulation.snapshot(), simulation.network, in_slots)
    return simulation.finish(), simulation.network


def without_times(summary):
    return {name: value for name, value in summary.items() if not name.endswith("cpu_s")}


def test_a_mix_of_features_keeps_the_invariants(mix, tmp_path):
    try:
        result, network = checked_at_each_step(Simulation(*draw_mix(mix, tmp_path)))
    except InputError as error:
        assert re.search(REFUSALS, str(error))
        return
    invariants.check_summary(result.summary)
    invariants.check_traces(result, network)
    invariants.check_connections(result)
    if result.scenario.mode == "slots":
        for uplink in (False, True)[: 1 + result.scenario.has_uplink]:
            invariants.check_packets(result, uplink)
            invariants.check_slices(result, uplink)
        erratic = all(type(own).__name__ == "erratic_slots" for own in result.strategies["cell"])
        mutes = erratic and not any(own.schedules_cells for own in result.strategies["network"])
        invariants.check_transmissions(result, network, is_muted if mutes else None, uplink=False)
        if result.scenario.has_uplink:
            invariants.check_transmissions(result, network, None, uplink=True)
            invariants.check_uplink(result)
    unwatched = run(*draw_mix(mix, tmp_path))  # It skips the reports that nobody reads.
    assert without_times(unwatched.summary) == without_times(result.summary)
    for name, trace in result.traces.items():
        pd.testing.assert_frame_equal(unwatched.traces[name], trace, obj=name)
