import pickle
from pathlib import Path

import pytest

from helpers import short
from rrmsim.schedulers import AuRaa, DraPower, RoundRobin
from rrmsim.simulator import InputError, run
from rrmsim.simulator.preparation import prepare

OWN = {"scheduler": "demand-share+fixed-reuse+fixed-cap"}


def even(cell):
    return cell.allocate(cell.mask / len(cell.users))


@pytest.mark.parametrize(
    ("choice", "runs", "inherited"),
    [
        (None, OWN["scheduler"], ""),
        ("im", "im+fixed-reuse+fixed-cap", "fixed-reuse+fixed-cap"),
        ("im+none", "im", ""),
        ("none", "demand-share", "demand-share"),
        ("none+admit-all", "demand-share+admit-all", "demand-share"),
        ("joint+im+dra", "im+joint+dra+fixed-cap", "fixed-cap"),
        ([even, "none+dra", DraPower()], "even+dra+DraPower", ""),
        ("ffr", "ffr+fixed-cap", "fixed-cap"),
        ("sfr+fixed-reuse", "sfr+fixed-reuse+fixed-cap", "fixed-cap"),
    ],
)
def test_a_scheme_inherits_what_it_does_not_name(choice, runs, inherited):
    _, scheme = prepare("hotspot", choice, overrides=OWN)
    assert (scheme.spelled_out, scheme.inherited) == (runs, inherited)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ([], "empty"),
        (["im", even], "one role, cell"),
        ("im+non", "mean 'none'"),
        ([3], "no strat"),
    ],
)
def test_a_wrong_scheme_says_why(choice, message):
    with pytest.raises(InputError, match=message):
        prepare("hotspot", choice)


class Same(AuRaa):
    pass


class Own(AuRaa):
    margin_db = 5.0


@pytest.mark.parametrize(
    ("choice", "margin_db"),
    [(AuRaa, 2.5), (AuRaa(), 2.5), (Same, 2.5), (Own, 5), (Same(margin_db=4), 4)],
)
def test_a_derived_class_gets_its_bases_table_under_what_it_sets(choice, margin_db):
    scenario, scheme = prepare("enterprise", choice, overrides={"strategy.auraa.margin_db": 2.5})
    assert scheme.copy_of("cell").margin_db == margin_db
    assert "auraa" in scenario.strategy


def test_its_own_table_wins_and_built_ins_do_not_share_theirs():
    tables = {"auraa": {"margin_db": 2}, "Same": {"margin_db": 3}, "dra": {"headroom": 9}}
    _, scheme = prepare("enterprise", [Same, DraPower], overrides={"strategy": tables})
    assert scheme.copy_of("cell").margin_db == 3
    assert scheme.copy_of("network").headroom == DraPower.headroom


def test_a_plugin_may_share_a_built_ins_name(tmp_path):
    (plugin := tmp_path / "im.py").write_text("def mine(cell, duty=1.0): pass")
    _, scheme = prepare("enterprise", plugin, 0, {"strategy.im": {"jitter": 0, "duty": 0.5}})
    assert scheme.copy_of("cell").duty == 0.5
    assert prepare("enterprise", plugin.rename(tmp_path / "auraa.py"))[1].copy_of("cell").duty == 1
    with pytest.raises(InputError, match="dutty"):
        prepare("enterprise", tmp_path / "auraa.py:mine", 0, {"strategy.mine.dutty": 1})


def test_a_result_has_the_strategies_as_the_run_left_them(tmp_path):
    class Learner(RoundRobin):
        def schedule(self, cell):
            self.table, self.view = {cell.index: cell.now_s}, cell
            return super().schedule(cell)

    result = run("enterprise", [Learner, "admit-all"], overrides={"duration_s": 1}, out=tmp_path)
    assert [each.table[n] > 0.8 for n, each in enumerate(result.strategies["cell"])] == [True] * 9
    assert [len(result.strategies[place]) for place in ("network", "admission")] == [0, 1]
    assert pickle.loads(pickle.dumps(result)).summary == result.summary
    assert len(pickle.loads(pickle.dumps(short("round-robin", 1))).strategies["cell"]) == 9


@pytest.mark.parametrize("change", [lambda file: file.write_text("x,y\n6,3\n5,5"), Path.unlink])
def test_a_folder_holds_the_inputs_that_were_used(tmp_path, change):
    (users := tmp_path / "users.csv").write_text("x,y\n3,4\n")
    keys = {"duration_s": 1, "traffic.users_per_cell": 0, "traffic.users_file": str(users)}
    meanwhile = lambda done: done == 0.5 and change(users)  # noqa: E731
    result = run("enterprise", "im", overrides=keys, out=tmp_path / "a", progress=meanwhile)
    again = run(tmp_path / "a/scenario.toml")
    assert result.summary["connections"] == again.summary["connections"] == 1
