import contextlib
import importlib
import json
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rrmsim.experiments import compare, load_comparison, report
from rrmsim.experiments.fingerprints import code_digest
from rrmsim.experiments.statistics import estimate
from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import InputError, run

SHORT = {"duration_s": 3, "layout.rows": 1}
PLUGIN = (
    "import time\ndef even(cell, share=1.0):\n    return cell.allocate(share / len(cell.users))\n"
)
ARGUMENTS = ["compare", "enterprise", "--set", "duration_s=3", "--set", "layout.rows=1", "--json"]
ARGUMENTS += ["--scheduler", "im", "--scheduler", "even.py", "--replications", "12"]
COMMAND = [sys.executable, "-c", "from rrmsim.experiments.cli import main; main()"]


def outcomes(runs):
    return pd.DataFrame(runs)[
        ["scheduler", "replication", "unserved_pct", "uncapped_mbps"]
    ].to_dict("records")


@pytest.fixture
def reference(rrmsim):
    Path("even.py").write_text(PLUGIN)
    return outcomes(
        compare("enterprise", ["im", "even.py"], replications=12, overrides=SHORT, jobs=1).runs
    )


def wait_for_a_run(process):
    while process.poll() is None and not list(Path().glob("c/runs/*.json")):
        time.sleep(0.005)


def test_intervals_cover_the_known_mean_95_times_in_100():
    """An infinite-server queue holds its offered load on average."""
    traffic = {"arrivals": "poisson", "users_per_cell": 3, "holding_s": 1, "outage_s": 99}
    overrides = {"duration_s": 3, "layout": {"rows": 1, "columns": 1}, "traffic": traffic}
    overrides |= {"cqi.period_ms": 5000, "probes.traces": [], "channel.shadowing_db": 0}
    users = [
        run("enterprise", "max-rate(period_s=9)", seed=s, overrides=overrides).summary["mean_users"]
        for s in range(1000)
    ]
    covered = [abs(mean - 3) <= ci95 for mean, ci95 in map(estimate, np.reshape(users, (200, 5)))]
    assert 0.91 <= np.mean(covered) <= 0.985


def test_differences_are_paired_and_say_when_there_is_none():
    schedulers = ["random", "im", "random(min_planned_mcs=2)"]
    sweep = {"traffic.users_per_cell": [4, 6]}
    found = compare(
        "enterprise", schedulers, replications=6, seed=7, overrides=SHORT, sweep=sweep, jobs=1
    )
    runs = found.runs[found.runs["traffic.users_per_cell"] == 6].pivot(
        index="seed", columns="scheduler", values="unserved_pct"
    )
    rows = found.differences.query("metric == 'unserved_pct'").set_index(
        ["traffic.users_per_cell", "scheduler"]
    )
    mean, ci95 = rows.loc[6, "im"][["mean", "ci95"]]
    assert (mean - ci95, mean + ci95) == pytest.approx(
        stats.ttest_rel(runs["im"], runs["random"]).confidence_interval()
    )
    assert rows.loc["all", "im"]["verdict"] == "lower"
    assert rows.loc["all", schedulers[2]]["verdict"] == "no significant difference"
    alone = run("enterprise", "im", seed=9, overrides=SHORT | {"traffic.users_per_cell": 6})
    assert alone.summary["unserved_pct"] == runs.loc[9, "im"]


def test_replications_are_added_until_the_precision_is_met():
    found = compare("enterprise", ["im"], replications=2, precision=2.5, overrides=SHORT, jobs=1)
    ci95, n = found.means.query("metric == 'unserved_pct'")[["ci95", "n"]].iloc[0]
    assert ci95 <= 2.5 < estimate(found.runs["unserved_pct"][:5]).ci95 and n > 5


def test_a_killed_command_resumes_and_two_commands_share_a_folder(reference):
    command = [*COMMAND, *ARGUMENTS, "--out", "c", "--jobs"]
    with subprocess.Popen([*command, "1"]) as killed:
        wait_for_a_run(killed)
        killed.kill()
    kept = {file: file.stat().st_mtime_ns for file in Path().glob("c/runs/*.json")}
    assert 0 < len(kept) < 24 and len(load_comparison("c").failures) == 24 - len(kept)
    both = [subprocess.Popen([*command, "2"], stdout=subprocess.PIPE) for _ in range(2)]
    for process in both:
        assert outcomes(json.loads(process.communicate()[0])["runs"]) == reference
    assert all(file.stat().st_mtime_ns == when for file, when in kept.items())


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(reference, tmp_path_factory):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    dask, quiet = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["worker", f"tcp://127.0.0.1:{port}", "--no-nanny", "--nthreads", "1"]
    with contextlib.ExitStack() as stack:
        for role in (["scheduler", "--port", str(port)], worker, worker):
            victim = stack.enter_context(
                subprocess.Popen([*dask, *role, *quiet], cwd=tmp_path_factory.mktemp("node"))
            )
            stack.callback(victim.kill)
        command = [*COMMAND, *ARGUMENTS, "--out", "c", "--cluster", f"tcp://127.0.0.1:{port}"]
        client = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(client.kill)
        wait_for_a_run(client)
        Path("even.py").unlink()
        victim.send_signal(signal.SIGKILL)
        assert outcomes(json.loads(client.communicate(timeout=200)[0])["runs"]) == reference


def test_old_results_are_extended_but_never_mixed_with_changed_ones(rrmsim):
    Path("even.py").write_text(PLUGIN)
    command = [*ARGUMENTS[:-1], "1", "--out", "c", "--jobs", "1"]
    first = json.loads(rrmsim(*command)[1])["runs"]
    assert json.loads(rrmsim(*command, "--replications", 2)[1])["runs"][::2] == first
    assert rrmsim(*command, "--set", "traffic.demand_kbps=251")[0] == 2
    Path("even.py").write_text(PLUGIN.replace("1.0", "0.5"))
    assert "has changed" in rrmsim(*command)[2]
    changed = json.loads(rrmsim(*command, "--overwrite")[1])["runs"]
    assert changed[0] == first[0] and changed[1]["uncapped_mbps"] < first[1]["uncapped_mbps"]


def test_a_notebooks_class_is_known_by_its_code_and_data():
    def digest_of(source):
        scope = {"__name__": "__main__", "CellScheduler": CellScheduler}
        exec(source, scope)
        return code_digest(scope["Mine"]())

    source = "X = {1, 2}\ndef f(): return X\n"
    source += "class Mine(CellScheduler):\n def schedule(self, c): return f() or 7"
    variants = [source, source, source.replace("7", "8"), source.replace("2", "3")]
    assert len(set(map(digest_of, variants))) == 3


def test_a_notebooks_class_keeps_seeing_its_global_variables():
    scope = {"__name__": "__main__", "CellScheduler": CellScheduler}
    exec("class Mine(CellScheduler):\n def schedule(self, c): return c.allocate(SHARE)", scope)
    carried = []
    for scope["SHARE"] in (0.1, 0.0):
        found = compare("enterprise", [scope["Mine"]], replications=1, overrides=SHORT, jobs=1)
        carried.append(found.runs["throughput_mbps"][0] > 0)
    assert carried == [True, False]


def test_an_imported_plugin_reaches_workers_that_cannot_import_it(tmp_path, monkeypatch):
    (tmp_path / "my_even.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    even = importlib.import_module("my_even").even
    (tmp_path / "my_even.py").unlink()
    found = compare("enterprise", [even], replications=1, overrides=SHORT, jobs=2)
    assert found.runs["throughput_mbps"][0] > 0


def test_a_path_loss_travels_with_its_modules_and_counts_by_its_data(rrmsim):
    Path("at_1m.py").write_text("DB = 37")
    Path("n.txt").write_text("30")
    Path("loss.py").write_text(
        "import numpy as np\nfrom at_1m import DB\nN = np.loadtxt('n.txt')\n"
        "def path_loss_db(distance_m):\n    return DB + N * np.log10(distance_m)"
    )
    options = [*ARGUMENTS[2:9], "--replications", 1, "--jobs", 1, "--out", "c"]
    assert rrmsim("compare", "enterprise", "--set", "channel.path_loss=loss.py", *options)[0] == 0
    Path("at_1m.py").unlink()
    assert rrmsim("compare", "c/scenario.toml", *options)[0] == 0
    Path("n.txt").write_text("60")
    assert "has changed" in rrmsim("compare", "c/scenario.toml", *options)[2]
    # The folder now holds the only copies of its inputs, and overwriting must not lose them.
    assert rrmsim("compare", "c/scenario.toml", *options, "--overwrite")[0] == 0
    assert Path("c/input-1.py").read_text() == Path("loss.py").read_text()


def test_a_failing_run_costs_no_other_and_shows(rrmsim):
    Path("bad.py").write_text(
        "import os\ndef raises(cell):\n    return 1 / 0\ndef dies(cell):\n    os._exit(3)"
    )
    schedulers = ("--scheduler", "bad.py:raises", "--scheduler", "bad.py:dies")
    status, out, err = rrmsim(
        *ARGUMENTS[:9], *schedulers, "--replications", 1, "--jobs", 2, "--out", "c"
    )
    assert status == 1 and 'bad.py", line 3' in err
    assert [len(json.loads(out)[part]) for part in ("runs", "failures")] == [1, 2]
    assert all(text in Path("c/report.html").read_text() for text in ("ZeroDivisionError", "died"))


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    def plugin(cell):
        return None

    plugin.__name__ = name = r"=_a<b>$\oops$&"
    overrides = SHORT | {"name": "<script>$x^$"}
    found = compare(
        "enterprise", ["im", plugin], replications=2, overrides=overrides, jobs=1, out=tmp_path
    )
    page = report(tmp_path).read_text()
    for text in (page, found._repr_html_()):
        assert "&lt;b&gt;" in text and "<b>" not in text and "<script" not in text
    assert page.count(" src=") == page.count(' src="data:') >= 7 and "href=" not in page
    assert set(pd.read_csv(tmp_path / "runs.csv")["scheduler"]) == {"im", f"'{name}"}
    assert (
        r"=\_a\textless{}b\textgreater{}\$\textbackslash{}oops\$\&"
        in (tmp_path / "ranking.tex").read_text()
    )
    assert (tmp_path / "ranking.pdf").read_bytes().startswith(b"%PDF")


def test_guard_halves_what_coraa_leaves_unserved_and_central_shows_the_rest():
    overrides = {"duration_s": 20, "traffic.users_per_cell": 7, "channel.wall_loss_db": 4}
    found = compare(
        "enterprise", ["coraa", "guard", "central"], replications=3, overrides=overrides, jobs=1
    )
    coraa, guard, central = found.means.query("metric == 'unserved_pct'")["mean"]
    assert central <= guard < coraa / 2


def test_a_sweep_that_changes_nothing_is_refused():
    with pytest.raises(InputError, match="changes no run"):
        compare("enterprise", ["auraa(margin_db=2)"], sweep={"strategy.auraa.margin_db": [1, 3]})
