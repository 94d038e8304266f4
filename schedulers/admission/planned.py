"""Admission capacity planning in the engine: Lee and Leung (EURASIP JWCN 2006)."""

import re
from typing import Literal

import numpy as np

from ...models.analytic.group_outage import GroupCell, SampledGain
from ...models.link.throughput import adapt_link, subchannels_in_steps
from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from ...models.units import from_db
from ..api.request import Group, Request
from ..api.strategy import AdmissionPolicy, parameter
from ..api.views import Cell, Network
from ..solvers.admission import Planner


class PlannedAdmission(AdmissionPolicy):
    """Caps a group's connections at what the gains along its route can carry.

    Handovers are never refused. A user outside any group is admitted if the cell has room.
    """

    problem: Literal["P1", "P2", "P3"] = parameter("P2", "Which of the paper's problems to solve")
    target: float = parameter(
        0.02, "Most excess ratio (P1), most outage ratio (P2), or α (P3)", ge=0, lt=1
    )
    share: float = parameter(0.9, "Share of a cell that the group can count on", gt=0, le=1)
    margin_db: float = parameter(
        3.0, "Taken off the best server's SINR, since handover lags behind it", ge=0, le=30
    )

    def start(self, network: Network) -> None:
        self._network = network
        self._capacity: dict[int, int] = {}

    def admit(self, cell: Cell, request: Request) -> bool:
        if request.handover or not request.demand_kbps:  # The second only sends.
            return True
        if request.group is None:
            return cell.load < 1
        if request.group.index not in self._capacity:
            capacity = self._plan(request.group, request.demand_kbps)
            self._capacity[request.group.index] = capacity
            cell.count("planned_capacity", capacity)
        return request.group.connected + request.users <= self._capacity[request.group.index]

    def _plan(self, group: Group, demand_kbps: float) -> int:
        # The planner's law is Shannon's, so each point gets the gain that gives its true rate.
        capacity_kbps = self._usable_kbps(group, demand_kbps)
        khz = max(float(capacity_kbps.max()), demand_kbps)
        cell = GroupCell(SampledGain(2 ** (capacity_kbps / khz) - 1), demand_kbps, khz, fixed_snr=1)
        try:
            planner = Planner(cell)
            solve = {
                "P1": planner.least_outage,
                "P2": planner.least_excess,
                "P3": planner.least_cost,
            }
            return solve[self.problem](self.target).capacity
        except InputError as error:
            why = re.sub(r"max_\w+_ratio", "the target", str(error))
            raise InputError(
                f"on a group's route, {why}; raise `target`, or lower the demand"
            ) from None

    def _usable_kbps(self, group: Group, demand_kbps: float) -> Floats:
        """[point] what the group gets of the best server, with all cells sending on their masks."""
        cells, route_gain = self._network.cells, group.route_gain
        sent_mw = np.array([cell.power_limit_mw for cell in cells])
        server = (route_gain * cells[0].pilot_mw * group.allowed).argmax(axis=1)
        signal_mw = route_gain[np.arange(len(server)), server, None] * sent_mw[server]
        others_mw = np.maximum(route_gain @ sent_mw - signal_mw, 0) + cells[0].noise_mw
        sinr = signal_mw / others_mw / from_db(self.margin_db)
        width = np.maximum(np.count_nonzero(sent_mw[server], axis=1), 1)
        rate_kbps = adapt_link(cells[0].link, sinr)[1].sum(axis=1) / width
        each = subchannels_in_steps(demand_kbps, rate_kbps, cells[0].share_step)
        return np.asarray(self.share * demand_kbps * width / each)
