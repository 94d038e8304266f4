from types import SimpleNamespace

import numpy as np
import pytest

from rrmsim.schedulers.api.views import GRANT, Cell
from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment

LINK = Deployment(load_scenario("enterprise")).link


class Outbox(list):
    now_s = 0.0
    heard_mw = None

    def send(self, sender, receiver, message, bits):
        self.append((receiver, message, bits))

    def count(self, name, amount):
        pass

    def listen_mw(self, cell):
        return np.array(self.heard_mw)


@pytest.fixture
def make_cell():
    """A view of cell 0 with unit gain and noise, so that powers are easy to work out by hand."""

    def make(interference_mw, **changes):
        interference_mw = np.array(interference_mw, float)
        users, subchannels = interference_mw.shape
        fields = {
            "index": 0,
            "link": LINK,
            "noise_mw": 1.0,
            "budget_mw": 1000.0 * subchannels,
            "power_limit_mw": np.full(subchannels, 1000.0),
            "mask": np.ones(subchannels, bool),
            "pilot_mw": np.full(3, 1000.0),
            "users": np.arange(users),
            "demand_kbps": np.full(users, 250.0),
            "throughput_kbps": np.zeros(users),
            "gain": np.ones((users, subchannels)),
            "interference_mw": interference_mw,
            "mean_gain": np.tile([1.0, 1e-3, 1e-3], (users, 1)),
            "allocation": np.zeros((users, subchannels), GRANT),
            "share_step": 0.0,
            "rng": np.random.default_rng(0),
            "_services": Outbox(),
        }
        fields["_services"].survey = SimpleNamespace(band=np.ones((3, subchannels), bool))
        return Cell(**fields | changes)

    return make
