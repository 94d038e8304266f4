"""Environments for learning agents. Importing this registers them."""

import contextlib

from .controls import CONTROLS, env_id

# Without the libraries, making an environment tells what to install.
for _control, _knob in CONTROLS.items():
    _id, _given = env_id(_control), {"control": _control, "scenario": _knob.scenario}
    with contextlib.suppress(ImportError):
        import gymnasium

        gymnasium.register(_id, f"{__name__}.one_agent:NetworkEnv", kwargs=_given)
        from pettingzoo import register  # Its older releases have no registry.

        register("parallel", _id, f"{__name__}.cell_agents:CellsEnv", kwargs=_given)
