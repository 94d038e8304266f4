"""What each user's flows had and lacked in a window, and what tells the cause of a lack."""

import numpy as np

from ....models.support.arrays import Ints, Records
from ....models.support.jit import inline_kernel, lean_kernel
from ..clock import US_PER_S
from ..metrics.causes import crowd
from ..metrics.totals import lack_kbps
from .tables.contexts import Contexts
from .tables.flows import Flows
from .tables.state import Rules, Slotted


@lean_kernel
def judge_flows(
    users: Records, contexts: Contexts, flows: Flows, rules: Rules, indices: Ints, now_us: int
) -> None:
    """End these users' windows in the downlink, and leave the outcome in the user table."""
    for index in indices:
        user = users[index]
        _diagnose(user, contexts, flows, rules, now_us)
        found = _judge_user(user, contexts, flows, now_us)
        user["window_lacking_kbps"], user["window_delivered_kbps"], user["window_late"] = found


@lean_kernel
def judge_uplink_flows(
    users: Records, contexts: Contexts, flows: Flows, totals: Records,
    warmup_us: int, indices: Ints, now_us: int,
) -> None:  # fmt: skip
    """Likewise in the uplink, which drops nobody. So its verdicts only add to its `totals`."""
    for index in indices:
        user, total = users[index], totals[0]
        lacking_kbps, delivered_kbps, late = _judge_user(user, contexts, flows, now_us)
        counted_s = max(now_us - max(user["window_us"], warmup_us), 0) / US_PER_S
        total["offered_s"] += counted_s * (contexts.state[user["context"]]["flows"] > 0)
        total["unserved_s"] += counted_s * (lacking_kbps > 0 or late)
        total["delivered_kbit"] += counted_s * delivered_kbps
        total["lacking_kbit"] += counted_s * lacking_kbps


@inline_kernel
def _judge_user(
    user: np.void, contexts: Contexts, flows: Flows, now_us: int
) -> tuple[float, float, bool]:
    """The rates that it lacked and had, and whether a packet was late.

    Each flow is judged apart, so that none can hide another's lack. A flow with packets wants its
    demand only while it has some waiting, and all its bits count.
    """
    lacking_kbps = delivered_kbps = lost_kbit = 0.0
    context, per_s, late = user["context"], US_PER_S / max(now_us - user["window_us"], 1), False
    for flow in contexts.flows[context, : contexts.state[context]["flows"]]:
        own, demand_kbps = flows.state[flow], flows.demand_kbps[flow]
        rate_kbps = own["window_kbit"] * per_s
        lacking_kbps += 0.0 if own["window_idle"] else lack_kbps(rate_kbps, demand_kbps)
        delivered_kbps += min(rate_kbps, demand_kbps) if own["full"] else rate_kbps
        lost_kbit, late = lost_kbit + own["window_lost_kbit"], late or own["window_late"]
        own["window_kbit"] = own["window_lost_kbit"] = 0.0
        own["window_idle"] = own["window_late"] = False
    return max(lacking_kbps, lost_kbit * per_s), delivered_kbps, late


@inline_kernel
def _diagnose(user: np.void, contexts: Contexts, flows: Flows, rules: Rules, now_us: int) -> None:
    """Fill in what `metrics/causes.py` needs to know of its queues."""
    context, per_s = user["context"], US_PER_S / max(now_us - user["window_us"], 1)
    user["need_kbps"], user["burst_kbps"], user["by_link"] = 0.0, 0.0, True
    for flow in contexts.flows[context, : contexts.state[context]["flows"]]:
        own, demand_kbps = flows.state[flow], flows.demand_kbps[flow]
        if own["window_idle"] or not lack_kbps(own["window_kbit"] * per_s, demand_kbps):
            offered_kbps = (own["window_kbit"] + own["window_lost_kbit"]) * per_s
            user["need_kbps"] += min(offered_kbps, demand_kbps)
            user["by_link"] &= not own["window_late_anyway"]
        else:
            user["need_kbps"] += demand_kbps
            user["by_link"] &= not lack_kbps(own["window_predicted_kbit"] * per_s, demand_kbps)
        user["burst_kbps"] += 1e3 * own["window_late_bits"] / _sending_us(own, rules)
        own["window_predicted_kbit"], own["window_late_bits"] = 0.0, 0
        own["window_late_anyway"] = False


@inline_kernel
def expect_in_time(s: Slotted, flow: np.void, bits: int, now_us: int) -> None:
    """New bits with a delay budget. Could their cell meet that, if it sent only such bits?

    So a cell can be congested for some milliseconds, whatever its mean load.
    """
    context, sending_us = s.contexts.state[flow["context"]], _sending_us(flow, s.rules)
    cell, alone_kbps = s.cells.state[context["cell"]], s.users.state[context["user"]]["alone_kbps"]
    if 1e3 * bits > alone_kbps * sending_us:  # These would be late in any case.
        return
    done_us = max(cell["busy_until_us"], now_us) + 1e3 * bits / alone_kbps
    if done_us <= now_us + sending_us:
        cell["busy_until_us"] = done_us
    else:
        crowd(cell, s.users.state)


@inline_kernel
def _sending_us(flow: np.void, rules: Rules) -> int:
    """What its delay budget leaves for a packet's slots."""
    spare_us = flow["budget_us"] - rules.latency_us
    return int(spare_us + rules.slot_us) if spare_us >= 0 else 1
