import os
import pickle
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import pytest

from rrmsim.experiments.comparison.execution import workers
from rrmsim.simulator import InputError

PARENT = """
import os, re
from rrmsim.experiments.comparison.execution.workers import Workers

def hang(holds_the_interpreter):
    print(os.getpid(), flush=True)
    while True:
        re.match("(a+)+b", "a" * 99 * holds_the_interpreter)

with Workers(2) as workers:
    workers.map("", hang, [[False], [True]])
"""


def runs(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="It looks into /proc.")
def test_busy_workers_end_with_a_killed_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        busy = [int(parent.stdout.readline()) for _ in range(2)]
        assert all(map(runs, busy))
        parent.kill()
    for _ in range(300):
        time.sleep(0.1)
        if not (busy := list(filter(runs, busy))):
            break
    for process in busy:
        os.kill(process, signal.SIGKILL)
    assert not busy


def test_a_dask_worker_with_another_python_is_named_and_unpickles_nothing(monkeypatch):
    worker = types.SimpleNamespace(address="tcp://127.0.0.1:7")
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    with pytest.raises(InputError, match=r"127.0.0.1:7 runs CPython 3.\d+, and this .* 3.9;"):
        workers._on_a_dask_worker("CPython 3.9", b"no pickle")
    assert workers._on_a_dask_worker(workers._python(), pickle.dumps((max, [1, 2]))) == 2
