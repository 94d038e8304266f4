import pickle

import numpy as np
import pytest

from rrmsim.schedulers import CellScheduler, DemandShare
from rrmsim.schedulers.api.strategy import fast_path
from rrmsim.schedulers.loading.catalogue import find
from rrmsim.simulator import Simulation, run


@pytest.fixture
def shares(make_cell):
    """Shares on a Shannon link of 100 kHz, for users with these spectral efficiencies."""

    def of(name, bits, **parameters):
        cell = make_cell(1000 / (2 ** np.array(bits, float) - 1) - 1)
        cell = make_cell(cell.interference_mw, link=cell.link._replace(shannon_khz=100.0))
        scheduler = find(name)(margin_db=0, **parameters)
        scheduler.start(cell)
        return np.mean([scheduler.schedule(cell)["share"] for _ in range(200)][100:], axis=0)

    return of


def test_round_robin_and_max_rate(shares):
    assert (shares("round-robin", [[4, 1], [2, 2]]) == 0.5).all()
    assert shares("max-rate", [[4, 1], [2, 2]]).tolist() == [[1, 0], [0, 1]]


def test_proportional_fair_maximises_the_sum_of_logarithms(shares):
    # log(6x) + log(4(1 − x) + 2) peaks at x = 3/4.
    expected = np.array([[0.75, 0], [0.25, 1]])
    assert shares("proportional-fair", [[6, 1], [4, 2]]) == pytest.approx(expected, abs=0.01)


def test_demand_share_sheds_the_costliest(shares):
    bits = [[2, 2], [5, 5], [2.5, 2.5]]
    assert shares("demand-share", bits)[:, 0] == pytest.approx([0, 0.25, 0.5])
    assert shares("demand-share", bits, fill=True)[:, 0] == pytest.approx([0, 1 / 3, 2 / 3])


@pytest.mark.parametrize("preset", ["hotspot", "hetnet"])
@pytest.mark.parametrize("fill", [False, True])
def test_demand_share_in_one_kernel_does_what_its_steps_do(preset, fill):
    class InSteps(DemandShare):
        pass

    both = DemandShare(fill=fill), InSteps(fill=fill)
    assert [fast_path(own, own.schedule) == own.schedule for own in both] == [False, True]
    fused, plain = (run(preset, own, overrides={"duration_s": 3}) for own in both)
    for key in ("unserved_pct", "uncapped_mbps", "unserved_link_pct", "mains_power_w"):
        assert fused.summary[key] == pytest.approx(plain.summary[key], rel=1e-9)


@pytest.mark.parametrize("name", ["demand-share", "guard"])
def test_a_scheduler_that_has_run_can_run_again(name):
    first = run("enterprise", name, overrides={"duration_s": 1})
    again = run("enterprise", first.strategies["cell"][0], overrides={"duration_s": 1})
    assert again.summary["uncapped_mbps"] == first.summary["uncapped_mbps"]


def test_a_wrapper_may_keep_demand_shares_answers_and_change_its_parameters(make_cell):
    cell, scheduler = make_cell(np.ones((2, 4))), DemandShare()
    first = scheduler.schedule(cell)
    scheduler.fill = True
    assert first["share"].sum() < 3.9
    assert scheduler.schedule(cell)["share"].sum() == pytest.approx(4)
    assert first["share"].sum() < 3.9


def test_a_wrapper_of_demand_shares_timer_gets_an_allocation_every_time():
    class Counting(CellScheduler):
        def start(self, cell):
            self.inner, self.shares = DemandShare(), []

        def schedule(self, cell):
            return self.inner.schedule(cell)

        def timers(self):
            (timer,) = self.inner.timers()

            def action(cell):
                self.shares.append((grants := timer.action(cell))["share"].sum())
                return grants

            return [timer._replace(action=action)]

    keys = {"duration_s": 3, "traffic.holding_s": 1e9, "traffic.outage_s": 1e9}
    wrapped, plain = (run("enterprise", own, overrides=keys) for own in (Counting, DemandShare))
    shares = wrapped.strategies["cell"][0].shares
    assert len(shares) == 30 > len(set(shares))
    assert wrapped.summary["uncapped_mbps"] == pytest.approx(plain.summary["uncapped_mbps"])


def test_demand_shares_timer_calls_its_schedule_and_a_used_one_can_be_pickled():
    used = run("enterprise", DemandShare(fill=True), overrides={"duration_s": 1}).strategies["cell"]
    assert used[0].timers()[0].action == used[0].schedule
    assert pickle.loads(pickle.dumps(used))[0].fill


@pytest.mark.parametrize("where", ["class", "instance"])
def test_shares_that_replace_demand_shares_own_count_at_once(where, monkeypatch):
    def nothing(*_):
        return np.zeros((1, 1))

    class Listed(CellScheduler):
        def start(self, cell):
            inner.append(own := DemandShare())
            self.schedule, self.timers = own.schedule, own.timers

        def schedule(self, cell):
            """`start` replaces this."""

    inner = []
    simulation = Simulation("enterprise", Listed, overrides={"traffic.holding_s": 1e9})
    simulation.advance(0.3)
    assert simulation.snapshot().sent_mw.any()
    for own in [DemandShare] if where == "class" else inner:
        monkeypatch.setattr(own, "shares", nothing)
    simulation.advance(0.11)
    assert not simulation.snapshot().sent_mw.any()


def test_a_wrapped_schedule_of_demand_share_is_what_its_timer_calls():
    class Silencing(CellScheduler):
        def start(self, cell):
            self.inner = DemandShare()
            plain = self.inner.schedule
            self.inner.schedule = lambda cell: cell.allocate(0 * plain(cell)["share"])

        def schedule(self, cell):
            return self.inner.schedule(cell) if len(cell.users) else None

        def timers(self):
            return self.inner.timers()

    keys = {"duration_s": 0.5, "traffic.holding_s": 1e9}
    assert run("enterprise", Silencing, overrides=keys).summary["uncapped_mbps"] == 0
