"""The downlink: cells send within their budgets, and users measure and report."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import bind
from .....schedulers.api.slot import Slot
from .....schedulers.api.views import Shares
from ....results.traces import Trace
from ...control.calls import StrategyCaller
from ...radio.air import Departure
from ...radio.fading import fade_all
from ...radio.network import RadioNetwork
from ...tables.columns import read_only
from ...tables.users import User
from .. import averages, verdicts
from ..measuring import Measuring, list_busy_users
from ..mimo.antennas import Antennas
from ..schedulers import power
from ..schedulers.roles import Assigned, cycle_slots, warn_of_one_layer
from ..tables.state import make_grid
from .direction import Direction


class Downlink(Direction):
    """If it is `watched`, others than its schedulers may read the users' reports."""

    def __init__(
        self, network: RadioNetwork, schedulers: Sequence[Assigned], calls: StrategyCaller,
        traces: Mapping[str, Trace], watched: bool,
    ) -> None:  # fmt: skip
        super().__init__(network, schedulers, calls, traces, uplink=False)
        self._reports, deployment = network.reports, network.deployment
        self._antennas = Antennas(network, not schedulers) if self._scenario.has_mimo else None
        self._measuring = Measuring(network, self._antennas, phases=1)
        averaged = self._scenario.cqi.averaging > 1
        self._all_report = watched or averaged or bool(self._antennas) or self._scheduling.reads_all
        curves = deployment.block_link
        curves = curves._replace(group_blocks=curves.group_blocks.copy())  # Turns change it.
        self._make_state(make_grid(network.cells, not schedulers), curves, deployment.noise_mw)
        if schedulers:
            self._follow_limits(range(deployment.cells))

    def start(self) -> None:
        super().start()
        warn_of_one_layer(self._schedulers, self._scenario, self._calls)
        if (phases := cycle_slots(self._schedulers, self._scenario.cqi, self._calls)) > 1:
            self._measuring = Measuring(self._network, self._antennas, phases)
            self._bind()

    def join(self, user: User) -> None:
        super().join(user)
        if self._antennas:
            self._antennas.join(user)
        self.measure(own := np.array([user.index]))
        self._measuring.assess(own, False)

    def leave(self, user: User, why: Departure) -> None:
        if self._antennas:
            self._antennas.leave(user)
        super().leave(user, why)

    def move(self, users: Ints) -> None:
        super().move(users)
        if self._antennas:
            self._antennas.move(users)

    def grant(self, cell: int, grants: Records) -> int:
        self._quantised_at = -1  # The cell's power may have changed.
        if not self._schedulers:
            return self._expect_grants(cell, grants)
        self._follow_limits([cell])
        self._network.grants(cell)[:] = grants  # They only show the past, but keep to the plan.
        return 0

    def silence(self, cells: Ints) -> None:
        """Users measure a mean over past slots, so what these cells sent there is forgotten."""
        for cell in cells.tolist():
            self.grant(cell, np.zeros_like(self._network.grants(cell)))
        self._measuring.expect(cells, 0.0)

    def measure(self, users: Ints) -> None:
        self._measuring.restart(users)

    def prepare_reports(self) -> None:
        self._average()
        self._measuring.report(self._next, self._busy_within)

    def observe(self, users: Ints) -> None:
        if self._network.fades or self._antennas:
            fade_all(self._s.links, users, self._network.now_us)
        self._measuring.measure(users, apart=False)  # Those without data may not have lately.

    def summary(self) -> dict[str, Any]:
        own = self._s.counters[0]
        tries, any_used = own["first_tries"], self._s.slices.state["block_symbols"].any()
        layers = float(own["layers"] / own["subchannels"]) if own["subchannels"] else 1.0
        return super().summary() | {
            "mean_rank": float(own["first_ranks"] / tries) if tries else None,
            "mean_layers": layers if any_used else None,
        }

    def view(self) -> Slot:
        self._take_in_reports(shown=True)
        return self._views.of(slice(len(self._flows)))

    def judge(self, users: Ints) -> None:
        self._judge(users, self._network.now_us)

    def set_weights(self, user: User, weights: Floats) -> None:
        self._flows.columns.weight[self._flows.of(user)] = weights

    @cached_property
    def slices(self) -> dict[str, Shares]:
        accounts = read_only(self._s.slices.accounts)
        return {
            name: Shares._make(accounts[share][:, index] for share in Shares._fields)
            for index, name in enumerate(self._scenario.slices)
        }

    def _busy_within(self, span_us: int) -> Ints:
        """The users with data within that time of now, or of when this report is in force."""
        if self._all_report:
            return self._network.users.indices
        since = self._next - 1 - span_us // self._s.rules.slot_us
        replaced_us = self._network.now_us + self._reports.delay_us + self._reports.period_us
        return self._busy[: self._list_busy(since, replaced_us + span_us)]

    def _take_in_reports(self, shown: bool = False) -> None:
        if self._antennas:
            self._antennas.catch_up()
        super()._take_in_reports(shown)

    def _follow_limits(self, cells: Sequence[int]) -> None:
        for cell in cells:
            self._limit_power(cell)
        if not self._env.now:  # The first reports expect them to use that power.
            awake = ~self._network.reference.asleep[cells, None]
            self._measuring.expect(np.array(cells), self._s.grid.limit_mw[cells] * awake)

    def _growing(self) -> dict[str, Any]:
        cycle = self._measuring.bind()
        mimo = self._antennas and self._antennas.mimo
        return super()._growing() | {"cycle": cycle, "mimo": mimo, "uplink": None}

    def _bind(self) -> None:
        super()._bind()
        s = self._s
        tables, grid = [s.contexts, s.flows], s.grid
        averaged = [s.cycle, grid.limit_mw, s.counters, bool(self._schedulers)]
        self._average = bind(averages.average_slots, [s.cells, s.users, *tables, *averaged])
        indices = self._network.users.indices
        self._judge = bind(verdicts.judge_flows, [s.users.state, *tables, s.rules], indices, 0)
        self._busy: Ints = np.zeros(len(s.contexts.state), np.int64)
        queued = [s.contexts.state, s.flows.state, s.counters, self._busy]
        self._list_busy = bind(list_busy_users, queued, 0, 0)
        limited = [s.cells, s.users.state, s.contexts.extra_mw, grid, s.curves.group_blocks]
        self._limit_power = bind(power.follow_limits, limited, 0)
        if not self._schedulers:
            fixed = [s.cells, s.users, len(self._network.deployment.link.sinr)]
            self._expect_grants: Callable[..., int] = bind(
                averages.expect_grants, fixed, 0, s.users.grants
            )
