import pytest

from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment


@pytest.fixture
def deploy(tmp_path):
    """The deployment that results from giving one key a file with this content."""

    def make(key, content, preset="enterprise", name="data.csv", also=None, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        overrides = {key: {"path": tmp_path / name, **options}, **(also or {})}
        return Deployment(load_scenario(preset, overrides))

    return make


@pytest.fixture
def file(tmp_path):
    """The path of a further file with this content."""

    def make(content, name="other.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return make
