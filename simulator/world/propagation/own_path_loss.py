"""A path loss that the user gives as a function in a file."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.errors import InputError, unknown
from ....schedulers.loading.plugins import run_file
from ...scenario.keys.files import FunctionFile
from ...scenario.schema import Scenario


def load_function(file: FunctionFile) -> Callable[..., Any]:
    functions = dict(inspect.getmembers(run_file(Path(file.path)), inspect.isfunction))
    if file.function not in functions:
        raise InputError(f"{file.path}: {unknown('function', file.function, functions)}")
    return functions[file.function]


def own_path_loss(scenario: Scenario) -> tuple[Callable[..., Floats] | None, list[str]]:
    """The user's path loss, and whichever of the keywords it names and so takes."""
    if not (file := scenario.channel.path_loss):
        return None, []
    function = load_function(file)
    wanted = inspect.signature(function).parameters

    def loss_db(**offered: Any) -> Floats:
        try:
            found = function(**{name: value for name, value in offered.items() if name in wanted})
            losses_db = np.broadcast_to(np.asarray(found, float), np.shape(offered["ground_m"]))
        except Exception as error:
            raise InputError(
                f"{file.path}: {file.function} fails with {type(error).__name__}: {error}. "
                f"It may take {', '.join(offered)}, and gives dB for each [point, cell]"
            ) from error
        if not (losses_db >= 0).all():
            raise InputError(
                f"{file.path}: {file.function} gave {losses_db.min():g}; a loss is at least 0 dB"
            )
        return losses_db

    return loss_db, list(wanted)
