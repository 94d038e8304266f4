import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

ROOT = Path(__file__).parents[4]
CALLER = """
from .support.jit import kernel
from .callee import rate

@kernel
def doubled(x):
    return 2 * rate(x)
"""
CALLEE = "from .support.jit import kernel\n@kernel\ndef rate(x):\n    return x * {}\n"
CODE = """
from rrmsim.models.support.jit import cache
from rrmsim.models.caller import doubled
cache.PATIENCE_S = {}
print(doubled(1.0))
"""


class Install:
    """A copy of the models, with a kernel that calls one in another file."""

    def __init__(self, folder, cache=None):
        self.models = folder / "rrmsim" / "models"
        shutil.copytree(ROOT / "models", self.models, ignore=shutil.ignore_patterns("__pycache__"))
        (self.models / "caller.py").write_text(CALLER)
        (self.models / "callee.py").write_text(CALLEE.format(10))
        self.cache = cache or folder
        self.env = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(cache or "")}

    def start(self, patience_s=200):
        command = [sys.executable, "-B", "-c", CODE.format(patience_s)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, env=self.env, text=True, **pipes)

    def output(self, **options):
        return self.start(**options).communicate()[0]

    def kernels(self):
        return set(self.cache.rglob("*.nb[ic]"))

    @contextlib.contextmanager
    def suspended_while_compiling(self):
        with filelock.FileLock(next(self.cache.rglob("kernels")) / "lock"):
            yield


@pytest.mark.parametrize("own_folder", [False, True])
def test_an_upgrade_runs_no_stale_kernel_and_leaves_none(tmp_path, own_folder):
    install = Install(tmp_path / "site", tmp_path / "cache" if own_folder else None)
    assert install.output().endswith("\n20.0\n")
    assert install.output() == "20.0\n"
    old = install.kernels()
    (of_release_1 := next(iter(old)).parents[2] / "link.best_mcs-81.py311.nbi").touch()
    (install.models / "callee.py").write_text(CALLEE.format(5))
    assert install.output().endswith("\n10.0\n")
    assert len(install.kernels()) == len(old) == 2  # An inner kernel has no files.
    assert not install.kernels() & {*old, of_release_1}
    assert own_folder != any(install.models.rglob("*.nbi"))


def test_processes_that_start_together_compile_once_and_say_so(tmp_path):
    install = Install(tmp_path)
    outputs = [process.communicate()[0] for process in [install.start() for _ in range(3)]]
    assert all(output.endswith("20.0\n") for output in outputs)
    assert "".join(outputs).count("Compiling kernels") == 1


def test_a_suspended_compiler_holds_up_only_those_that_must_compile_and_not_for_good(tmp_path):
    install, other = Install(tmp_path / "one"), Install(tmp_path / "other")
    install.output()
    with install.suspended_while_compiling():
        assert install.output() == "20.0\n"
        assert "Waiting" not in other.output()
        for file in install.kernels():
            file.unlink()
        output = install.output(patience_s=2)
    assert "Waiting" in output and "without the cache" in output and output.endswith("\n20.0\n")
    assert not install.kernels()


def test_a_cache_that_a_crash_cut_short_is_compiled_again(tmp_path):
    install = Install(tmp_path)
    install.output()
    for file in install.kernels():
        file.write_bytes(file.read_bytes()[:30])
    assert install.output().endswith("\n20.0\n")
    assert install.output() == "20.0\n"


def test_a_warm_cache_does_not_defeat_the_check_of_bounds(tmp_path):
    install = Install(tmp_path)
    beyond = "np.ones(9)[:1][int(x)]"
    (install.models / "callee.py").write_text("import numpy as np\n" + CALLEE.format(beyond))
    assert install.output().endswith("\n2.0\n")
    install.env["NUMBA_BOUNDSCHECK"] = "1"
    assert "IndexError" in install.output()


def test_compiling_on_purpose_fails_if_nothing_could_be_saved(tmp_path):
    install = Install(tmp_path)
    checked = CODE.format(0) + "from rrmsim.models.support.jit import check_kept; check_kept()"
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))"
    ended = [
        subprocess.run([sys.executable, "-Bc", code], env=install.env, capture_output=True)
        for code in (full_disk + checked, checked)
    ]
    assert [(own.returncode, own.stdout) for own in ended] == [(1, b"20.0\n"), (0, b"20.0\n")]
    assert b"cannot be saved" in ended[0].stderr and b"File too large" in ended[0].stderr
