import json
import os
import pkgutil
import subprocess
import sys

import numba
import pytest

from rrmsim.models.support.errors import InputError
from rrmsim.models.support.jit import bind, cache_folder, kernel, linking, private_api
from rrmsim.models.support.jit.events import CpuClock, on_compiling

RUNS = """
import json
from rrmsim.simulator import run

keys = {"duration_s": 0.5, "layout.rows": 1, "channel.fading": True}
found = run("enterprise", "demand-share", overrides=keys).summary
print(json.dumps({k: v for k, v in found.items() if type(v) is float and "cpu" not in k}))
"""


@pytest.fixture(autouse=True)
def afresh():
    private_api.changed.cache_clear()
    yield
    private_api.changed.cache_clear()


def nested_kernels():
    @kernel
    def inner(x):
        return x + 1

    @kernel
    def outer(x, y):
        return y * inner(x)

    return outer


def test_this_numba_is_as_expected():
    assert private_api.changed() is None and cache_folder().name == "kernels"


@pytest.mark.parametrize("name", private_api.NAMES)
@pytest.mark.parametrize("how", ["missing", "more arguments", "by keyword"])
def test_each_changed_name_is_noticed(monkeypatch, name, how):
    def resolve(asked, usual=pkgutil.resolve_name):
        if not asked.endswith(name):
            return usual(asked)
        if how == "missing" or private_api.NAMES[name] is None:
            raise AttributeError(name)
        if how == "by keyword":
            return eval(f"lambda *, {', '.join('abcd'[: private_api.NAMES[name]])}: None")
        return lambda a, b, c, d, e: None

    monkeypatch.setattr(pkgutil, "resolve_name", resolve)
    assert private_api.changed() == name


def test_without_a_name_kernels_are_plain_and_the_user_is_told(monkeypatch, caplog):
    monkeypatch.delattr(numba.core.caching, "IndexDataCacheFile")
    assert bind(nested_kernels(), [2], 0)(5) == 15
    assert "IndexDataCacheFile has changed" in caplog.text
    with pytest.raises(InputError, match="cannot be kept with numba"):
        cache_folder()


def test_linking_that_fails_in_use_gives_way_to_the_usual_one(monkeypatch):
    monkeypatch.setattr(linking._Translator, "compile_extra", lambda *_: None.gone)
    monkeypatch.setattr("rrmsim.models.support.jit.cache.keep_on_disk", lambda _: None)
    assert nested_kernels()(2, 5) == 15


def test_the_clock_runs_without_compile_events(monkeypatch):
    monkeypatch.delattr(numba.core.event, "install_listener")
    with CpuClock() as clock:
        sum(range(10**6))
    assert clock.cpu_s > 0


@pytest.mark.parametrize(("key", "told"), [("dispatcher", [bind, "end"]), ("renamed", [])])
def test_a_compile_event_of_another_form_tells_nothing(key, told):
    found, data = [], {key: numba.njit(bind)}
    with (
        on_compiling(found.append, lambda: found.append("end")),
        numba.core.event.trigger_event("numba:compile", data),
    ):
        pass
    assert found == told


def test_plain_kernels_give_the_same_results(capsys, tmp_path):
    code = "import numba; del numba.core.codegen.JITCodeLibrary" + RUNS
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    plain = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=env)
    assert plain.stderr.count("is not as rrmsim expects") == 1 and not any(tmp_path.rglob("*.nb?"))
    exec(RUNS, {})
    usual = json.loads(capsys.readouterr().out)
    assert json.loads(plain.stdout) == pytest.approx(usual, rel=1e-5)
