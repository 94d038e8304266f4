"""The state in slot mode: the seats of fluid mode, and a row with a queue for each user."""

import math
from functools import partial
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from ....models.arrays import Floats, Ints, bind
from ....schedulers.slot import Slot, SlotArrays
from ....schedulers.slot_scheduler import SlotScheduler
from ...results.packets import LOST, UNFINISHED
from ...results.traces import Trace
from ...scenario.flows import Flow
from ...world.deployment import Deployment
from ...world.reach import Links
from ...world.streams import Purpose, stream
from .. import receiving
from ..clock import to_us
from ..fading import Fades, fill_gain
from ..seats import read_only
from ..state import State
from ..user import User
from . import arrays, queues, reports
from .arrays import NEVER, NONE, Rules, Slots
from .feeding import Feeding

_STEP_DB = 0.5  # by which the outer loop steps down after a failure


class SlotState(State):
    """Without a slot scheduler, the cells' shares are played out in turns."""

    def __init__(
        self,
        env: simpy.Environment,
        deployment: Deployment,
        scheduler: SlotScheduler | None,
        packets: Trace | None,
    ) -> None:
        self._env, self.by_priority = env, scheduler is not None
        self.feeding = Feeding(env, deployment, packets)
        self.in_rows: list[User] = []
        self._row_of: dict[User, int] = {}
        self._offered: dict[User, int] = {}  # packets that reached the queue of one that is gone
        self.identity = np.zeros((3, 1), np.int64)  # [user or cell or flow, row]
        self._rng = stream(deployment.scenario.seed, Purpose.SLOT_SCHEDULER)
        self._rules = _rules(deployment, scheduler)
        self.changed = True  # Its users or arrays have, since this was last set to False.
        self._reports_are_new = True
        super().__init__(deployment)
        self.sent_mw[:] = self.power_limit_mw * self.by_priority
        self._follow_sources()

    def _bind_kernels(self) -> None:
        super()._bind_kernels()
        seats, by_pilots = self.seats, self.deployment.scenario.cqi.interference == "pilots"
        fades = self._fading.fades
        if not hasattr(self, "slots"):
            self.slots = _empty(self.deployment, self.reach.sources, self._rules, fades)
            self._heard_mw = self.source_mw.copy() if by_pilots else self.source_mw
        self.slots = self.slots._replace(
            waiting=np.zeros(len(seats.id), np.int64),
            cells=self.cells,
            users=seats.users,
            grants=seats.grants,
            fades=fades,
            limit_mw=self.power_limit_mw,
        )
        self._bind_slot_kernels()

    def _bind_air(self) -> None:
        """The slots credit what they deliver, so there are no rates to integrate."""
        self.air = self.air._replace(throughput_kbps=np.zeros(len(self.seats.id)), fluid=False)
        self.transmit = lambda cell, grants, now_us: 0
        if not self.by_priority:
            self.transmit = bind(
                reports.store_grants, [self.air, self.sent_mw], 0, self.seats.grants, 0
            )

    def _bind_slot_kernels(self) -> None:
        s = self.slots = self.slots._replace(packets=self.feeding.pool.packets)
        seats, self.changed = self.seats, True
        self._average = bind(
            reports.average_sent, [s, self.sent_mw, seats.throughput_kbps, self.by_priority]
        )
        self._quantise = bind(reports.quantise, [s, seats.reported_gain, seats.reported_mw])
        if self._fades:
            measure = bind(receiving.measure, [self._receivers(), self._heard_mw], 0, 0)
            self._sum_interference = lambda only: measure(only, int(self._env.now))
        else:
            fixed = [s, self._heard_mw, seats.interference_mw]
            self._sum_interference = bind(reports.measure, fixed, 0)

    def _update_gains(self, only: int, now_us: int) -> None:
        """Each block and each report works out the fading that it reads."""

    def _link_gains(self, seats: Any) -> Floats:
        gain = super()._link_gains(seats)
        if self._fades:
            gain = gain.repeat(self.mask.shape[1], axis=2)
            fill = bind(fill_gain, [self.slots.fades], 0, 0, np.zeros((1, 1)))
            for seat, own in zip(np.arange(len(self.seats.id))[seats].tolist(), gain, strict=True):
                fill(seat, int(self._env.now), own)
        return gain

    def reception(self, seats: Ints) -> tuple[Floats, Floats]:
        if self._fades:
            self._sum_interference(-1)
        return super().reception(seats)

    def refresh(self, now_us: int) -> None:
        """Each block and each report sums its interference from scratch."""

    def exchange_reports(self, slot: int, measure: bool, weight: float) -> None:
        if measure:
            self._average()
            self._follow_sources()
            self._sum_interference(-1)
        self._exchange(slot, measure, weight)
        self._reports_are_new |= weight > 0

    def _follow_sources(self) -> None:
        if not self.reach.is_whole:
            self.reach.fill_zones(self.source_mw)
            self.slots.sending_mw[len(self.cells) :] = self.source_mw[len(self.cells) :]
        if self._heard_mw is not self.source_mw:
            self._heard_mw[:] = self.pilots.source_mw

    def update_cqis(self) -> None:
        if self._reports_are_new:
            self._quantise()
        self._reports_are_new = False

    def restrict(self, cell: int, limit_mw: Floats, budget_mw: float, now_us: int) -> None:
        super().restrict(cell, limit_mw, budget_mw, now_us)
        self._reports_are_new = True
        if self.by_priority and not now_us:
            self.sent_mw[cell] = limit_mw

    def demand_kbps(self, flow: Flow) -> float | None:
        return self.feeding.sources.mean_kbps(flow)

    def view(self) -> SlotArrays:
        s, users = self.slots, len(self.in_rows)
        columns, identity = s.columns[:, :users, None], self.identity[:, :users, None]
        return SlotArrays(
            rate_kbps=s.rate_kbps[:users],
            average_kbps=columns[arrays.AVERAGE],
            head_delay_ms=columns[arrays.HEAD_DELAY],
            delay_budget_ms=columns[arrays.BUDGET],
            queue_bytes=columns[arrays.QUEUE],
            demand_kbps=columns[arrays.DEMAND],
            weight=columns[arrays.WEIGHT],
            user=identity[0],
            cell=identity[1],
            flow=identity[2],
            number=s.number,
            length_ms=s.rules.slot_us / 1e3,
        )

    def slot(self) -> Slot:
        self.update_cqis()
        *columns, length_ms = self.view()
        slot = Slot._make([*map(read_only, columns), length_ms])
        slot.rng = self._rng
        return slot

    def set_weight(self, user: User, weight: float) -> None:
        self.slots.columns[arrays.WEIGHT, self._row_of[user]] = weight

    def interrupt(self, user: User, now_us: int, until_us: int) -> None:
        """No HARQ process is free or due until then."""
        slot, row = -(-until_us // self.slots.rules.slot_us), self._row(user)
        answer_slot = self.slots.harq["answer_slot"][self._row_of[user]]
        np.maximum(answer_slot, slot, out=answer_slot)
        row["free_slot"], row["repeat_slot"] = (
            max(row["free_slot"], slot),
            max(row["repeat_slot"], slot),
        )

    def resume(self, user: User, now_us: int) -> None:
        pass

    def seat(self, user: User, links: Links, now_us: int) -> None:
        self._row_of[user] = self._new_row(user, now_us)
        super().seat(user, links, now_us)
        self.seats.users["has_packets"][user.seat] = user.flow.kind != "full-buffer"
        if user.flow.kind != "full-buffer":
            self._env.process(self.feeding.feed(user, partial(self._row, user), self._follow_pool))

    def unseat(self, user: User, now_us: int, for_good: bool = True) -> np.void:
        if for_good:
            self._abandon(user, UNFINISHED, now_us)
        totals = super().unseat(user, now_us, for_good)
        if for_good:
            self._free_row(user)
        return totals

    def discard(self, user: User, now_us: int) -> None:
        self._abandon(user, LOST, now_us)

    def _abandon(self, user: User, fate: int, now_us: int) -> None:
        """Finish the user's packets."""
        s = self.slots
        queues.abandon(s.packets, s.rows, s.users, self._row_of[user], fate, now_us)
        self._offered[user] = int(self._row(user)["offered"])

    def release(self, user: User, was_lost: bool, now_us: int) -> None:
        if user.seat is not None:
            self._abandon(user, UNFINISHED, now_us)
        offered = self._offered.pop(user, 0)
        self.feeding.release(user, offered if was_lost else None, now_us)

    def _take_seat(self, user: User, now_us: int) -> int:
        number = self._row_of[user]
        # A new cell knows nothing of the old one's corrections, turns or soft bits.
        self.slots.rows["offset_db"][number] = self.slots.turns[number] = 0.0
        self.slots.harq["sinr"][number] = self.slots.harq["information"][number] = 0.0
        self._reports_are_new = True
        return super()._take_seat(user, now_us)

    def _moved(self, user: User) -> None:
        number = self.seats.users["row"][user.seat] = self._row_of[user]
        row = self.slots.rows[number]
        row["cell"], row["seat"] = user.cell, user.seat
        self.identity[:, number] = user.id, user.cell, self.feeding.flow_number(user)

    def _row(self, user: User) -> np.void:
        row: np.void = self.slots.rows[self._row_of[user]]
        return row

    def _by_row(self) -> list[NDArray[Any]]:
        s = self.slots
        return [s.rows, s.harq, s.cqi, s.rate_kbps, s.turns, s.columns.T, self.identity.T]

    def _new_row(self, user: User, now_us: int) -> int:
        number, flow = len(self.in_rows), user.flow
        if number == len(self.slots.rows):
            self._double_rows()
        self.in_rows.append(user)
        self.slots.counters["users"], self.changed = number + 1, True
        for array in self._by_row():
            array[number] = 0
        row, columns = self.slots.rows[number], self.slots.columns[:, number]
        for name in ("coming", "oldest", "head", "process"):
            row[name] = NONE
        row["full"], row["one_file"] = flow.kind == "full-buffer", flow.is_one_file
        row["drops_late"], row["limit_bits"] = flow.drop_late, 8 * flow.queue_bytes
        row["budget_us"] = to_us(flow.budget_ms / 1e3) if flow.budget_ms else NEVER
        row["served_us"], row["repeat_slot"] = now_us, NEVER
        row["dice"] = stream(self.deployment.scenario.seed, Purpose.BLOCK_ERRORS, user.id).integers(
            2**63
        )
        columns[arrays.BUDGET], columns[arrays.QUEUE] = flow.budget_ms or np.inf, flow.queue_bytes
        columns[arrays.DEMAND], columns[arrays.WEIGHT] = user.demand_kbps, flow.priority_weight
        return number

    def _free_row(self, user: User) -> None:
        number, last = self._row_of.pop(user), self.in_rows.pop()
        if last is not user:
            for array in self._by_row():
                array[number] = array[len(self.in_rows)]
            self.in_rows[number], self._row_of[last] = last, number
            self._moved(last)
        self.slots.counters["users"], self.changed = len(self.in_rows), True

    def _double_rows(self) -> None:
        s = self.slots
        rows, harq, cqi, rate_kbps, turns = (np.concatenate([a, a]) for a in self._by_row()[:5])
        columns, self.identity = np.hstack([s.columns] * 2), np.hstack([self.identity] * 2)
        self.slots = s._replace(
            rows=rows, harq=harq, cqi=cqi, rate_kbps=rate_kbps, turns=turns, columns=columns
        )
        self._bind_slot_kernels()

    def _follow_pool(self) -> None:
        if self.slots.packets is not self.feeding.pool.packets:
            self._bind_slot_kernels()


def _rules(deployment: Deployment, scheduler: SlotScheduler | None) -> Rules:
    scenario = deployment.scenario
    keys, link, slot_us = scenario.slots, scenario.link, scenario.slot_us
    step_db = _STEP_DB * (link.outer_loop and bool(scheduler))  # Shares come with their own MCSs.
    return Rules(
        slot_us=slot_us,
        latency_us=3 * slot_us if keys.latency_ms is None else to_us(keys.latency_ms / 1e3),
        round_trip=math.ceil(round(1e3 * keys.round_trip_ms / slot_us, 9)) or 1
        if keys.round_trip_ms
        else 8,
        max_tries=keys.max_retransmissions + 1,
        incremental=keys.combining == "incremental",
        step_up_db=step_db * link.outer_loop_target / (1 - link.outer_loop_target),
        step_down_db=step_db,
        forgetting=min(slot_us / 1e6 / (scheduler or SlotScheduler).window_s, 1.0),
        noise_mw=float(deployment.noise_mw),
    )


def _empty(deployment: Deployment, sources: int, rules: Rules, fades: Fades) -> Slots:
    """With one row, and without the arrays that `State` has yet to make."""
    scenario, cells = deployment.scenario, deployment.cells
    subchannels, link = scenario.radio.subchannels, deployment.block_link
    later: NDArray[Any] = np.zeros(0)
    processes = scenario.slots.harq_processes or (16 if scenario.radio.standard == "nr" else 8)
    return Slots(
        counters=np.zeros(1, arrays.COUNTERS),
        number=np.zeros((1, 1), np.int64),
        rows=np.zeros(1, arrays.ROW),
        harq=np.zeros((1, processes), arrays.HARQ),
        columns=np.zeros((arrays.WEIGHT + 1, 1)),
        cqi=np.zeros((1, subchannels), np.int64),
        rate_kbps=np.zeros((1, subchannels)),
        turns=np.zeros((1, subchannels)),
        owner=np.zeros((cells, subchannels), np.int64),
        owner_cqi=np.zeros((cells, subchannels), np.int64),
        sending_mw=np.zeros((sources, subchannels)),
        unreported_mw=np.zeros((cells, subchannels)),
        idle_turns=np.zeros((cells, subchannels)),
        sinr=np.zeros((2, fades.shares.size)),
        like_last=np.zeros(subchannels, bool),
        fades=fades,
        link=link._replace(group_blocks=link.group_blocks.copy()),  # Turns change it.
        rules=rules,
        **dict.fromkeys(["packets", "waiting", "cells", "users", "grants", "limit_mw"], later),
    )
