import ast
import importlib
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["models", "schedulers", "simulator", "experiments"]
# The folders within each, in order. "." stands for its own modules.
FOLDERS = {
    "models": "support . geometry channel link mimo analytic",
    "schedulers": "api solvers common cell slot network admission loading .",
    "simulator": "scenario inputs world results engine .",
    "simulator/inputs": "tables formats readers",
    "simulator/engine": "clock.py pace.py tables radio metrics control users fluid slotted .",
    "simulator/engine/slotted": "tables mimo uplink link allocation . schedulers directions air.py",
    "experiments": "figures comparison reports problems studies learning . cli",
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
    if path.parent.name != "templates"
}


def imports_of(module):
    """Those within functions and for type checkers count too."""
    package = MODULES[module].relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            source = ".".join(filter(None, [*base, node.module])).removeprefix("rrmsim.")
            inner = (f"{source}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else source for name in inner)


IMPORTS = nx.DiGraph((module, used) for module in MODULES for used in imports_of(module))


def used_by(layer):
    return {used for module, used in IMPORTS.edges if module.split(".")[0] == layer}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_above_it(layer):
    used = {name.split(".")[0] for name in used_by(layer)}
    assert "numpy" in used
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])
    assert ("simpy" in used) == (layer == "simulator")


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_those_above_it(folder):
    def rank(module):
        first, *rest = MODULES[module].relative_to(ROOT / folder).parts
        return order.index(first if rest or first in order else ".")

    order = FOLDERS[folder].split()
    inside = (module for module in MODULES if MODULES[module].is_relative_to(ROOT / folder))
    within = IMPORTS.subgraph(inside).edges
    assert len(within) > 20
    assert [(module, used) for module, used in within if rank(used) > rank(module)] == []


def test_a_folder_can_be_taken_in_at_a_glance():
    assert max(Counter(path.parent for path in MODULES.values()).values()) <= 16


@pytest.mark.parametrize("air", ["fluid", "slotted"])
def test_only_the_run_knows_an_air_interface(air):
    own = f"simulator.engine.{air}."
    users = {module for module, used in IMPORTS.edges if used.startswith(own)}
    assert {module for module in users if not module.startswith(own)} == {"simulator.engine.run"}


def test_only_the_run_asks_for_the_mode():
    engine = (ROOT / "simulator" / "engine").rglob("*.py")
    asking = [path.name for path in engine if re.search(r"\.mode\b", path.read_text("utf-8"))]
    assert asking == ["run.py"]


def test_one_folder_knows_numba():
    users = {module for module, used in IMPORTS.edges if re.match("numba|llvmlite", used)}
    assert {MODULES[module].parent for module in users} == {ROOT / "models" / "support" / "jit"}


def test_no_modules_import_each_other_in_a_circle():
    assert list(nx.simple_cycles(IMPORTS)) == []


def test_the_simulator_imports_no_strategy():
    used = {name for name in used_by("simulator") if name.startswith("schedulers")}
    assert {name.split(".")[1] for name in used} == {"api", "loading"}


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_no_module_hides_a_public_name(layer):
    public = importlib.import_module(f"rrmsim.{layer}").__all__
    assert public and not {f"{layer}.{name}" for name in public} & MODULES.keys()
