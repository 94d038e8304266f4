import pytest

from helpers import Silent, short
from rrmsim.schedulers import Plan, Timer
from rrmsim.simulator import ScenarioWarning, Simulation, StrategyError


def test_the_backhaul_delays_and_loses_messages():
    delays_s = []

    class Chatty(Silent):
        def timers(self):
            return [Timer(lambda cell: cell.send((cell.index + 1) % 9, cell.now_s, 8), 0.01, 0.03)]

        def receive(self, cell, sender, message):
            assert sender == (cell.index - 1) % 9
            delays_s.append(cell.now_s - message)

    summary = short(Chatty, 10, backhaul={"delay_ms": 25, "loss": 0.3}).summary
    assert delays_s == pytest.approx([0.025] * len(delays_s))
    assert summary["messages_per_cell_s"] == pytest.approx(50, rel=0.02)
    assert summary["signalling_kbps_per_cell"] == pytest.approx(0.4, rel=0.02)
    assert len(delays_s) == pytest.approx(0.7 * 4500, rel=0.04)


def test_a_message_to_a_cell_without_a_scheduler_of_its_own_is_lost_with_a_warning():
    def notify(network):
        network.cells[0].send(3, "hello")

    with pytest.warns(ScenarioWarning, match="takes no messages"):
        keys = {"mode": "slots", "strategy.notify.period_s": 0.02}
        assert short(["max-rate", notify], 0.1, **keys).summary["messages_per_cell_s"] > 0


@pytest.mark.parametrize("name", ["handovers", "allocations", "weights", "slice_shares"])
@pytest.mark.parametrize("given", [None, [(0, 1)]])
def test_a_plan_names_what_should_have_been_a_dictionary(name, given):
    with pytest.raises(StrategyError, match=f"{name} must be a dictionary"):
        Simulation("enterprise").apply(Plan(**{name: given}))
