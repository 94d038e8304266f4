"""Fills the shared tables with means over recent slots, for reports, probes and verdicts."""

from ....models.support.arrays import Ints, Records
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ..clock import US_PER_S
from ..metrics.totals import lack_kbps
from ..radio.grants import broken_rule, store_grants
from ..tables.cells import Cells
from ..tables.users import Users
from .tables.state import Slotted


@lean_kernel
def expect_grants(cells: Cells, users: Users, top_mcs: int, cell: int, grants: Records) -> int:
    """Keep a cell's grants for the slots to come. Until the next average, they count as sent."""
    rule, _, _ = broken_rule(cells, cell, grants, top_mcs)
    if not rule:
        store_grants(users, cells.state[cell]["first"], grants, cells.sent_mw[cell])
    return rule


@lean_kernel
def average_slots(s: Slotted, fill_grants: bool) -> None:
    """Those since the last report."""
    slots = 0
    for count in s.cycle.unreported:
        slots += count
    if not slots:
        return
    _average_powers(s, slots)
    for context in range(unsigned(s.counters[0]["contexts"])):
        own, total_kbps = s.contexts.state[context], 0.0
        for flow in s.contexts.flows[context, : own["flows"]]:
            total_kbps += s.flows.average_kbps[flow]
        s.users.throughput_kbps[own["user"]] = total_kbps
        if fill_grants:
            _turns_as_grants(s, context, 1 / slots)


@inline_kernel
def _average_powers(s: Slotted, slots: int) -> None:
    """A phase of the cycle that has not come since the last report keeps its earlier mean."""
    cycle, (cells, subchannels) = s.cycle, s.grid.owner.shape
    for cell in range(cells):
        for k in range(subchannels):
            total_mw = 0.0
            for phase in range(len(cycle.unreported)):
                sum_mw, count = cycle.unreported_mw[phase, cell, k], cycle.unreported[phase]
                total_mw, cycle.unreported_mw[phase, cell, k] = total_mw + sum_mw, 0.0
                if count:
                    cycle.sent_mw[phase, cell, k] = sum_mw / count
            s.cells.sent_mw[cell, k] = total_mw / slots
    for phase in range(len(cycle.unreported)):
        cycle.unreported[phase] = 0


@inline_kernel
def _turns_as_grants(s: Slotted, context: int, per_slot: float) -> None:
    own, flow = s.contexts.state[context], s.contexts.flows[context, 0]
    turns, extra_mw, cell = s.contexts.turns[context], s.contexts.extra_mw[context], own["cell"]
    for k in range(unsigned(len(turns))):
        grant, used = s.users.grants[own["user"], k], turns[k] > 0 and s.cells.mask[cell, k]
        power_mw = s.grid.limit_mw[cell, k] + (extra_mw[k] / turns[k] if extra_mw[k] else 0.0)
        grant["share"], grant["power_mw"] = turns[k] * per_slot * used, power_mw * used
        grant["mcs"], turns[k], extra_mw[k] = max(s.flows.cqi[flow, k], 1) * used, 0.0, 0.0


@lean_kernel
def judge_flows(s: Slotted, users: Ints, now_us: int) -> None:
    """End these users' windows. Each flow is judged apart, so that none can hide another's lack.

    A flow with packets wants its demand only while it has some waiting, and all its bits count.
    """
    for index in users:
        user, lacking_kbps, delivered_kbps = s.users.state[index], 0.0, 0.0
        context, per_s = user["context"], US_PER_S / max(now_us - user["window_us"], 1)
        for flow in s.contexts.flows[context, : s.contexts.state[context]["flows"]]:
            own, demand_kbps = s.flows.state[flow], s.flows.demand_kbps[flow]
            rate_kbps = own["window_kbit"] * per_s
            lacking_kbps += 0.0 if own["window_idle"] else lack_kbps(rate_kbps, demand_kbps)
            delivered_kbps += min(rate_kbps, demand_kbps) if own["full"] else rate_kbps
            own["window_kbit"], own["window_idle"] = 0.0, False
        user["window_lacking_kbps"], user["window_delivered_kbps"] = lacking_kbps, delivered_kbps
