"""What a user waits for in `rrmsim run`, beside the same at an earlier commit."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

BASELINE = "fdf3454"
LAYERS = ("models", "schedulers", "simulator", "experiments")
ROOT = Path(__file__).parents[1]
# As the installed command does it, but from the copy that lies first on the path.
MAIN = """
import sys
from rrmsim.experiments import cli
assert cli.__file__.startswith(sys.argv.pop(1))
cli.main()
"""


def install(commit, site):
    """A commit's source with its bytecode, as pip would leave it."""
    archive = subprocess.check_output(["git", "archive", commit, *LAYERS], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as source:
        source.extractall(site / "rrmsim", filter="data")
    (site / "rrmsim" / "__init__.py").touch()
    subprocess.run([sys.executable, "-m", "compileall", "-q", site], check=True)
    return site


def _run(site, preset, *options):
    """Wall-clock seconds outside the event loop, and the names of the files written.

    The loop's CPU seconds, which leave out compiling, stand for its time.
    """
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", MAIN, site, "run", preset, "--json", "--out", out]
        env = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site / preset)}
        started_s = time.perf_counter()
        done = subprocess.run([*command, *options], env=env, cwd=site, capture_output=True)
        wall_s = time.perf_counter() - started_s
        if done.returncode:
            sys.exit(done.stderr.decode())
        return wall_s - json.loads(done.stdout)["cpu_s"], {
            file.name for file in Path(out).iterdir()
        }


def _rows(sites, preset, rounds):
    (old_s, old_files), (new_s, new_files) = (_run(site, preset) for site in sites)
    assert old_files <= new_files
    yield [f"{preset}, first run", old_s, new_s]
    for name, options in (("later runs", ()), ("later runs with --no-figures", ["--no-figures"])):
        found = [[_run(site, preset, *options)[0] for site in sites] for _ in range(rounds)]
        yield [f"{preset}, {name}", *map(min, zip(*found, strict=True))]


def start(show, rounds=3):
    """`show` prints a table from its header and rows. It measures HEAD, on an idle machine."""
    with tempfile.TemporaryDirectory() as folder:
        sites = [install(commit, Path(folder, commit)) for commit in (BASELINE, "HEAD")]
        rows = [row for name in ("enterprise", "lte-macro") for row in _rows(sites, name, rounds)]
    show(
        ["Wait outside the event loop", f"At {BASELINE} (s)", "Now (s)", "Ratio"],
        [[*row, row[2] / row[1]] for row in rows],
    )
