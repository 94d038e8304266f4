import ast
import importlib
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["models", "schedulers", "simulator", "experiments"]
# "" stands for the modules that lie directly in the layer.
FOLDERS = {
    "simulator": ["scenario", "inputs", "world", "results", "engine", ""],
    "experiments": [
        "figures",
        "comparison",
        "reports",
        "problems",
        "studies",
        "learning",
        "",
        "cli",
    ],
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


@pytest.mark.parametrize("layer", FOLDERS)
def test_a_folder_imports_only_those_above_it(layer):
    def rank(module):
        folders = MODULES[module].relative_to(ROOT / layer).parts[:-1]
        return FOLDERS[layer].index(folders[0] if folders else "")

    within = IMPORTS.subgraph(module for module in MODULES if module.split(".")[0] == layer).edges
    assert len(within) > 20
    assert [(module, used) for module, used in within if rank(used) > rank(module)] == []


def test_no_modules_import_each_other_in_a_circle():
    assert list(nx.simple_cycles(IMPORTS)) == []


def test_the_simulator_imports_no_strategy():
    used = {name for name in used_by("simulator") if name.startswith("schedulers")}
    assert used == {
        f"schedulers.{name}"
        for name in ("plugins", "registry", "slot", "slot_scheduler", "strategy", "views")
    }


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_no_module_hides_a_public_name(layer):
    public = importlib.import_module(f"rrmsim.{layer}").__all__
    assert public and not {f"{layer}.{name}" for name in public} & MODULES.keys()
