import pytest

from rrmsim.experiments.comparison.execution.fingerprints import ObjectDigest

PRELUDE = """
import collections, dataclasses, enum, functools, types, numpy as np, pandas as pd
class Model:
    def __init__(self, x): self.x = x
    def predict(self): return self.x
class Wrapper:
    def __init__(self, f, x): functools.update_wrapper(self, f); self.x = x
class Slotted:
    __slots__ = ("x",)
    def __init__(self, x): self.x = x
class Table(dict): pass
def g(): return 0
"""
WAYS_TO_HOLD = [
    "held = X",
    "def held(): return X",
    "class held:\n def schedule(self): return g() or X",
    "held = Model(X).predict",
    "held = g; g.d = X",
    "held = Wrapper(g, X)",
    "held = Slotted(X)",
    "held = {Model(X), 'a'}",
    "held = Table(); held.x = X",
    "held = collections.defaultdict(lambda: X)",
    "held = collections.deque([X])",
    "held = types.MappingProxyType({'a': X})",
    "held = {'a': X}.get",
    "held = {'a': X}.values()",
    "held = functools.partial(max, X)",
    "held = functools.cache(lambda: X)",
    "held = np.ma.masked_equal([1, 2], X)",
    "held = np.vectorize(lambda: X)",
    "held = np.random.default_rng(X)",
    "held = pd.DataFrame({'a': ['b'], 'c': [X]})",
    "held = enum.Enum('E', {'a': X}).a",
    "held = dataclasses.make_dataclass('D', [('a', int, X)])()",
    "a, b = [], [0]; held = [a, b, (a, a, b)[X]]",
]


def holdings(source):
    scope = {"__name__": "__main__"}
    exec(f"{PRELUDE}{source}\ndef mine(cell): return held", scope)
    return ObjectDigest(scope["mine"])


@pytest.mark.parametrize("source", WAYS_TO_HOLD)
def test_the_digest_follows_whatever_a_plugin_holds(source):
    first, again, other = (holdings(source.replace("X", x)) for x in "112")
    assert first.digest == again.digest != other.digest and not first.doubt


@pytest.mark.parametrize(
    ("source", "doubt"),
    [
        ("import os\ndef held(): return os.environ['A']", "environ"),
        ("from pyarrow.parquet import read_table\ndef held(): return read_table(a)", "pyarrow"),
        ("def held():\n import h5py", "h5py"),
        ("def held():\n import helpers", "helpers"),
        ("def held():\n import scipy.optimize, json; tables = 1", ""),
    ],
)
def test_it_knows_what_it_cannot_see(source, doubt):
    assert holdings(source).doubt == (doubt and f"uses {doubt} as it runs")
