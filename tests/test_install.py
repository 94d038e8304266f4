import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ["models", "schedulers", "simulator", "experiments"]


def test_the_wheel_holds_every_source_file(tmp_path):
    for folder in SOURCE:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = {f"rrmsim/{file.relative_to(tmp_path).as_posix()}" for file in tmp_path.rglob("*.*")}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("rrmsim/")} == files


def test_processes_that_start_together_compile_once_and_say_so(tmp_path):
    code = "from rrmsim.models.link import *; print(best_mcs(np.array([1.0, 2, 4]), 3.0))"
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    together = [
        subprocess.Popen([sys.executable, "-c", code], **options, **pipes) for _ in range(3)
    ]
    outputs = [process.communicate()[0] for process in together]
    assert all(output.endswith("2\n") for output in outputs)
    assert "".join(outputs).count("Compiling kernels") == 1
