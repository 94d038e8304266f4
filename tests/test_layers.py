import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["models", "schedulers", "simulator", "experiments"]


def imports_of(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) - node.level + 1] if node.level else ()
                yield ".".join([*base, node.module or ""]).removeprefix("rrmsim.")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_above_it(layer):
    used = {name.split(".")[0] for name in imports_of(layer)}
    assert "numpy" in used
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])
    assert ("simpy" in used) == (layer == "simulator")


def test_the_simulator_imports_no_strategy():
    used = {name for name in imports_of("simulator") if name.startswith("schedulers")}
    assert used == {f"schedulers.{name}" for name in ("plugins", "registry", "strategy", "views")}
