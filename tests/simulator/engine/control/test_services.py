import pytest

from helpers import Silent, short
from rrmsim.schedulers import Timer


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
