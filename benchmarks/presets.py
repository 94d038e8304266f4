"""The presets as users run them, in HEAD and in an earlier release."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from start import BASELINE, install

CASES = (  # a preset, a scheduler in place of its own, and the rounds
    *((name, None, 7) for name in ("enterprise", "hotspot", "hetnet", "umi")),
    *((name, None, 7) for name in ("lte-macro", "lte-mixed", "nr-xr")),
    ("enterprise", "guard", 3),
    ("hotspot", "joint", 1),
)
# It stays, so that its kernels are loaded only once.
SERVER = """
import json, sys, tempfile, time
from rrmsim.simulator import run
for line in sys.stdin:
    preset, scheduler, keys = json.loads(line)
    with tempfile.TemporaryDirectory() as out:
        started_s = time.process_time()
        result = run(preset, scheduler, overrides=keys, out=out)
        print(time.process_time() - started_s, result.summary["simulated_s"], flush=True)
"""


def _server(site):
    env = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", SERVER], env=env, cwd=site, **pipes
    )


def _run(servers, *case):
    """Each side's CPU seconds, and the simulated ones."""
    for server in servers:
        print(json.dumps(case), file=server.stdin, flush=True)
    (old_s, _), (new_s, simulated_s) = (
        map(float, own.stdout.readline().split()) for own in servers
    )
    return old_s, new_s, simulated_s


def _confine(servers, cores):
    for server in servers:
        os.sched_setaffinity(server.pid, cores)


def _row(servers, preset, scheduler, rounds):
    """A core's speed drifts by a third and more. So both sides share one, at one time."""
    _confine(servers, cores := os.sched_getaffinity(0))
    _run(servers, preset, scheduler, {"duration_s": 1.5})  # This compiles.
    _confine(servers, {min(cores)})
    found = [_run(servers, preset, scheduler, {}) for _ in range(rounds)]
    old_s, new_s, simulated_s = map(statistics.median, zip(*found, strict=True))
    ratios = [old / new for old, new, _ in found]
    return [
        f"{preset} under {scheduler}" if scheduler else preset,
        *(simulated_s, new_s, simulated_s / new_s, old_s, statistics.median(ratios)),
        f"{min(ratios):.2f} to {max(ratios):.2f}",
    ]


def presets(show):
    """`show` prints a table from its header and rows."""
    with tempfile.TemporaryDirectory() as folder:
        old, new = (_server(install(commit, Path(folder, commit))) for commit in (BASELINE, "HEAD"))
        with old, new:
            rows = [_row((old, new), *case) for case in CASES]
    header = "Simulated s", "CPU s", "× real time", f"CPU s at {BASELINE}", "Speed-up", "Its range"
    show(["Preset", *header], rows)
