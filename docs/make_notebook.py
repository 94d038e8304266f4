"""Runs a script of the gallery as a notebook, and saves that beside it with its outputs."""

import sys
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient


def make(script):
    notebook = jupytext.read(script)
    NotebookClient(notebook, record_timing=False).execute(cwd=script.parent)
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
    }
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = f"cell-{number}", {}
        if "outputs" in cell:  # Notes on compiling are not part of the answer.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, script.with_suffix(".ipynb"))


if __name__ == "__main__":
    make(Path(sys.argv[1]))
