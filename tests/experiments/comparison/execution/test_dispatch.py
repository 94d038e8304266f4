import warnings
from types import SimpleNamespace

import pytest

from rrmsim.experiments.comparison.execution.dispatch import carry_out_runs
from rrmsim.experiments.comparison.execution.workers import Workers
from rrmsim.experiments.comparison.store import RunStore
from rrmsim.models.support.errors import SlowWarning


def test_a_long_comparison_is_told_after_its_first_run(monkeypatch):
    monkeypatch.setattr(
        "rrmsim.experiments.comparison.execution.dispatch.replicate",
        lambda *_: {"summary": {"cpu_s": 60}},
    )
    case = SimpleNamespace(key="k", pickled=b"", attachments=None)
    with pytest.warns(SlowWarning) as told:
        carry_out_runs([(case, n) for n in range(31)], Workers(1), RunStore(None))
    assert [str(w.message)[-35:] for w in told] == ["other 30 runs take about 30 minutes"]


def test_a_workers_word_that_it_is_slow_is_shown(capfd):
    with Workers(2) as workers:
        workers.map("", warnings.warn, [("an age", SlowWarning)])
    assert "Note: an age" in capfd.readouterr().err
