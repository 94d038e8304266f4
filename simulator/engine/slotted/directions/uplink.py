"""The uplink: users send under power control, and cells measure them and the interference."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .....models.support.arrays import Ints
from .....models.support.jit import bind
from .....models.units import from_db, thermal_noise_mw, to_db
from ....results.summary import of_demands, of_the_uplink
from ....results.traces import Trace
from ....world.link_curves import make_block_link
from ...clock import US_PER_S, ticking, to_us
from ...control.calls import StrategyCaller
from ...radio.air import Departure
from ...radio.cqi import Reports
from ...radio.network import RadioNetwork
from ...tables.users import User
from .. import averages, verdicts
from ..schedulers.roles import Assigned, cycle_slots
from ..tables import uplink as tables
from ..tables.pattern import in_slots
from ..tables.state import Cycle, make_grid
from ..uplink.power_control import controlled_mw
from ..uplink.receiver_table import ReceiverTable
from ..uplink.sounding import sound
from .direction import Direction


class Uplink(Direction):
    _slots_to_hear: int  # before the cells need no guess of the interference

    def __init__(
        self, network: RadioNetwork, schedulers: Sequence[Assigned], calls: StrategyCaller,
        traces: Mapping[str, Trace],
    ) -> None:  # fmt: skip
        super().__init__(network, schedulers, calls, traces, uplink=True)
        scenario, self._keys = self._scenario, self._scenario.uplink
        self._curves = curves = make_block_link(scenario, uplink=True)
        self._block_khz = scenario.radio.block_khz
        grid = make_grid(network.cells, by_shares=False)
        self._grid = grid._replace(power_mw=grid.limit_mw)  # Plans set users' powers instead.
        self.follow_mask(slice(None))
        self._receivers = ReceiverTable(network, grid.limit_mw)
        self._reports = Reports(scenario, network.cells.state, network.users, True, uplink=True)
        self._totals, self._left_us = np.zeros(1, tables.UPLINK_TOTALS), dict[User, int]()
        self._keep_apart(1)
        noise_mw = thermal_noise_mw(1e3 * self._block_khz, self._keys.noise_figure_db)
        self._make_state(self._grid, curves, noise_mw)

    def start(self) -> None:
        super().start()
        cqi = self._scenario.cqi.model_copy(update={"interference": "measured"})
        self._keep_apart(cycle_slots(self._schedulers, cqi, self._calls))
        self._bind()
        self._env.process(ticking(self._env, self._reports.sending(self._prepare_reports)))

    def join(self, user: User) -> None:
        super().join(user)
        own = self._contexts.columns.state[self._contexts.of(user)]
        own["heard_mw"] = own["left_mw"] = 0.0
        self._receivers.join(user)
        self.move(users := np.array([user.index]))
        self._sound(users, self._network.now_us)
        self._reports.restart(slice(users[0], users[0] + 1), self._s.rules.noise_mw)

    def leave(self, user: User, why: Departure) -> None:
        super().leave(user, why)
        self._left_us[user] = self._network.now_us

    def release(self, user: User) -> None:
        """One that was refused or dropped has lacked all of its demand since."""
        super().release(user)
        since_us = max(self._left_us.pop(user, user.arrival_us), to_us(self._scenario.warmup_s))
        if user.lost and (bearers := user.bearers_of(uplink=True)):
            lost_s, total = max(self._network.now_us - since_us, 0) / US_PER_S, self._totals[0]
            total["offered_s"] += lost_s
            total["unserved_s"] += lost_s
            total["lacking_kbit"] += lost_s * sum(bearer.demand_kbps for bearer in bearers)

    def move(self, users: Ints) -> None:
        """Power control follows the mean gain at once."""
        super().move(users)
        self._receivers.move(users)
        links, contexts = self._network.links.columns, self._contexts.columns.state
        gain = links.mean_gain[users, links.serving[users]]
        own = self._network.users.columns.state["context"][users]
        power_mw = controlled_mw(self._keys, self._block_khz, gain)
        contexts["controlled_mw"][own] = contexts["wanted_mw"][own] = power_mw
        self._quantised_at = -1

    def follow_mask(self, cells: int | slice) -> None:
        """A cell listens on the subchannels that it may send on."""
        usable = self._network.cells.mask[cells] & (self._curves.group_blocks > 0)
        self._grid.limit_mw[cells] = usable * from_db(self._keys.max_power_dbm)
        self._quantised_at = -1

    def judge(self, users: Ints) -> None:
        self._judge(users, self._network.now_us)

    def summary(self) -> dict[str, Any]:
        total = dict(zip(tables.UPLINK_TOTALS.names or (), self._totals[0].tolist(), strict=True))
        found = of_demands(total, self._measured_s) | super().summary()
        sent_mw, noise_mw = total["sent_mw"], self._s.rules.noise_mw * total["listened"]
        found["power_dbm"] = float(to_db(sent_mw / total["blocks"])) if sent_mw else None
        iot_db = float(to_db(1 + total["heard_mw"] / noise_mw)) if noise_mw else None
        return of_the_uplink(found) | {"iot_db": iot_db}

    def _take_in_reports(self, shown: bool = False) -> None:
        self._receivers.catch_up()
        if not self._next:
            self._expect_full_buffers()
        super()._take_in_reports(shown)

    def _prepare_reports(self) -> None:
        slots = self._average()
        self._sound(self._network.users.indices, self._network.now_us)
        if 0 < self._slots_to_hear <= slots:  # A guess would linger long in the averages.
            self._restart_reports()
        self._slots_to_hear -= slots

    def _expect_full_buffers(self) -> None:
        """Until cells have measured, they expect each neighbour's full buffers in equal turns."""
        s = self._s
        flows = s.flows.state[: len(self._flows)]
        senders = s.contexts.state[np.unique(flows["context"][flows["full"]])]
        users, cells = senders["user"], senders["cell"].astype(int)
        power_mw = np.minimum(senders["wanted_mw"], from_db(self._keys.max_power_dbm))
        heard_mw = s.links.mean_gain[users] * (power_mw / np.bincount(cells)[cells])[:, None]
        heard_mw[np.arange(len(users)), s.links.serving[users]] = 0.0
        for k, in_use in enumerate(s.grid.limit_mw[cells].T > 0):
            each = s.links.transmitter[users[in_use]].ravel(), heard_mw[in_use].ravel()
            self._heard_mw[:, :, k] = np.bincount(*each, self._heard_mw.shape[1])
        self._sound(self._network.users.indices, self._network.now_us)
        self._restart_reports()

    def _restart_reports(self) -> None:
        self._reports.restart(slice(0, len(self._s.users.id)), self._s.rules.noise_mw)

    def _keep_apart(self, phases: int) -> None:
        """Before any user has come."""
        self._reports.set_phases(phases)
        self._heard_mw = np.zeros((phases, *self._grid.sent_mw.shape))
        self._unreported = np.zeros((phases, *self._grid.owner.shape)), np.zeros(phases, np.int64)
        self._slots_to_hear = phases

    def _growing(self) -> dict[str, Any]:
        keys = self._keys
        uplink = tables.Uplink(
            max_power_mw=float(from_db(keys.max_power_dbm)),
            widest=int(self._curves.group_blocks.max()),
            request_period=in_slots(keys.request_period_ms, self._scenario) or 1,
            first_grant_bits=8 * keys.first_grant_bytes,
            receivers=self._receivers.tables,
            totals=self._totals,
        )
        cycle = Cycle(*self._reports.by_phase, self._heard_mw, *self._unreported)
        return super()._growing() | {"cycle": cycle, "mimo": None, "uplink": uplink}

    def _bind(self) -> None:
        super()._bind()
        s, indices = self._s, self._network.users.indices
        # A cycle has its own means. That over all its phases is of no use here.
        mean_mw = self._heard_mw[0] if len(self._heard_mw) == 1 else self._heard_mw[0].copy()
        self._average = bind(averages.average_powers, [s.cycle, mean_mw])
        self._sound = bind(sound, [s, self._reports.measured], indices, 0)
        judged = [s.users.state, s.contexts, s.flows, self._totals, to_us(self._scenario.warmup_s)]
        self._judge = bind(verdicts.judge_uplink_flows, judged, indices, 0)
