"""Joint cell, channel and power allocation in the engine: Fallgren, Fodor and Forsgren."""

import numpy as np

from ...models.support.errors import InputError, unknown
from ..api.plan import Plan
from ..api.strategy import NetworkStrategy, parameter
from ..api.views import Network
from ..common.forecast import allowed_in
from ..solvers.joint.problem import JOINT_METHODS, JointProblem


class Joint(NetworkStrategy):
    """Picks users' cells and each subchannel's power for the most throughput.

    Under `max-rate`, which is the paper's CaG, the cells then allocate channels as it planned.
    """

    period_s: float = parameter(0.2, "Time between plans", ge=1e-6, le=1e9)
    method: str = parameter("best", "A method of `solve joint`")
    trials: int = parameter(30, "Length of the search in 'best'", ge=0, le=10**6)

    def start(self, network: Network) -> None:
        if self.method not in JOINT_METHODS:
            raise InputError(unknown("method", self.method, JOINT_METHODS))

    def plan(self, network: Network) -> Plan | None:
        cells = network.cells
        users = np.concatenate([cell.users for cell in cells])
        if not len(users):
            return None
        on = np.flatnonzero(cells[0].pilot_mw)
        budget_mw = network.nominal_power_mw[on, None]
        # Budgets go into the gains, since the solver has one power limit for all cells.
        mean_gain = np.concatenate([cell.mean_gain for cell in cells])[:, on] * budget_mw.T
        gain = np.concatenate([network.sound(cell.index) for cell in cells])[:, on] * budget_mw
        allowed = allowed_in(network)[:, on]
        strongest = np.argsort(-(mean_gain * allowed).max(axis=1), kind="stable")[: gain[0].size]
        gains = gain[strongest].transpose(1, 0, 2), mean_gain[strongest].T
        problem = JointProblem(*gains, cells[0].noise_mw, 1.0, barred=~allowed[strongest].T)
        solution = problem.solve(self.method, self.trials)
        served = solution.user_bps > 0
        moved, to = users[strongest][served].tolist(), on[solution.cell[served]].tolist()
        limit_mw = np.array([cell.power_limit_mw for cell in cells])
        limit_mw[on] = solution.power_mw * budget_mw
        return Plan(power_limit_mw=limit_mw, handovers=dict(zip(moved, to, strict=True)))
