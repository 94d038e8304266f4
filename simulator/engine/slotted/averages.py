"""Fills the shared tables with means over recent slots, for reports and probes."""

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ..radio.grants import broken_rule, store_grants
from ..tables.cells import Cells
from ..tables.users import Users
from .tables.contexts import Contexts
from .tables.flows import Flows
from .tables.state import Cycle


@lean_kernel
def expect_grants(cells: Cells, users: Users, top_mcs: int, cell: int, grants: Records) -> int:
    """Keep a cell's grants for the slots to come. Until the next average, they count as sent."""
    rule, _, _ = broken_rule(cells, cell, grants, top_mcs)
    if not rule:
        store_grants(users, cells.state[cell]["first"], grants, cells.sent_mw[cell])
    return rule


@lean_kernel
def average_slots(
    cells: Cells, users: Users, contexts: Contexts, flows: Flows, cycle: Cycle,
    limit_mw: Floats, counters: Records, fill_grants: bool,
) -> None:  # fmt: skip
    """Those since the last report."""
    slots = average_powers(cycle, cells.sent_mw)
    for context in range(unsigned(counters[0]["contexts"] * (slots > 0))):
        ctx, total_kbps = contexts.state[context], 0.0
        for flow in contexts.flows[context, : ctx["flows"]]:
            total_kbps += flows.state[flow]["received_kbps"]
        users.throughput_kbps[ctx["user"]] = total_kbps
        if fill_grants and ctx["flows"]:
            cqi, grants = flows.cqi[contexts.flows[context, 0]], users.grants[ctx["user"]]
            _turns_as_grants(contexts, context, 1 / slots, cqi, limit_mw[ctx["cell"]], grants)


@lean_kernel
def average_powers(cycle: Cycle, mean_mw: Floats) -> int:
    """Gives the number of slots. A phase that has not come since keeps its earlier mean."""
    (phases, cells, subchannels), slots = cycle.unreported_mw.shape, cycle.unreported.sum()
    for cell in range(cells * (slots > 0)):
        for k in range(subchannels):
            total_mw = 0.0
            for phase in range(phases):
                sum_mw, count = cycle.unreported_mw[phase, cell, k], cycle.unreported[phase]
                total_mw, cycle.unreported_mw[phase, cell, k] = total_mw + sum_mw, 0.0
                if count and phases > 1:
                    cycle.sent_mw[phase, cell, k] = sum_mw / count
            mean_mw[cell, k] = total_mw / slots
    for phase in range(phases):
        cycle.unreported[phase] = 0
    return int(slots)


@inline_kernel
def _turns_as_grants(
    contexts: Contexts, context: int, per_slot: float, cqi: Ints, limit_mw: Floats, grants: Records
) -> None:
    turns, extra_mw = contexts.turns[context], contexts.extra_mw[context]
    for k in range(unsigned(len(turns))):
        grant, used = grants[k], (turns[k] > 0) & (limit_mw[k] > 0)
        grant["share"], grant["power_mw"] = turns[k] * per_slot * used, limit_mw[k] * used
        if extra_mw[k]:
            grant["power_mw"], extra_mw[k] = limit_mw[k] + extra_mw[k] / turns[k], 0.0
        grant["mcs"], turns[k] = max(cqi[k], 1) * used, 0.0
