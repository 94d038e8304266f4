"""What `rrmsim check` estimates for each preset, beside the CPU time that its run takes."""

import tempfile
import time
import warnings

from rrmsim.experiments import check
from rrmsim.simulator import load_scenario, run
from rrmsim.simulator.scenario.loading import preset_names

LONGEST_S = 2.0  # by the estimate; a longer preset is cut short


def _row(preset):
    share = min(1, LONGEST_S / check(preset)["estimate"]["run_cpu_s"])
    keys = {"duration_s": share * load_scenario(preset).duration_s, "warmup_s": 0}
    estimate = check(preset, keys)["estimate"]
    for _ in range(2):  # The first compiles.
        with tempfile.TemporaryDirectory() as out:
            started_s = time.process_time()
            run(preset, overrides=keys, out=out)
    taken_s = time.process_time() - started_s
    estimated_s = estimate["start_cpu_s"] + estimate["run_cpu_s"]
    return [preset, estimated_s, taken_s, estimated_s / taken_s]


def estimates(show):
    """`show` prints a table from its header and rows."""
    with warnings.catch_warnings(action="ignore"):
        show(["Preset", "Estimated (CPU s)", "Taken", "Ratio"], list(map(_row, preset_names())))
