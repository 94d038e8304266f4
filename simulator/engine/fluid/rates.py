"""Each user's rate from its grants and its true SINR, and the bits that this rate adds up to."""

from typing import NamedTuple

import numpy as np

from ....models.link.throughput import Link, throughput_kbps
from ....models.support.arrays import Floats, Records
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ...results.causes import SERVED
from ..clock import US_PER_S
from ..metrics import causes, totals
from ..radio.grants import broken_rule, store_grants
from ..radio.interference import add_change
from ..tables.cells import Cells, users_of
from ..tables.users import Users
from .victims import Victims

_NOTHING_KBPS = 1e-3


class Fluid(NamedTuple):
    cells: Cells
    users: Users
    faded: Floats  # These two are all that it needs of the links.
    shares: Floats
    victims: Victims
    curves: Link
    change_mw: Floats  # [subchannel] room for `transmit` to work in
    noise_mw: float
    windowed: bool  # If not, demands are judged at each instant.


@lean_kernel
def transmit(f: Fluid, cell: int, grants: Records, now_us: int) -> int:
    """Put a cell's grants on the air, unless they break a rule. Gives that rule's index."""
    own = unsigned(cell)
    rule, _, _ = broken_rule(f.cells, own, grants, len(f.curves.sinr))
    if rule:
        return rule
    _integrate(f, own, now_us)
    store_grants(f.users, f.cells.state[own]["first"], grants, f.change_mw)
    first, stop = _swap_for_change(f.cells.sent_mw[own], f.change_mw)
    for user in users_of(f.cells.state[own]):
        _update_rate(f, user, now_us)
        _predict(f, user)
    for n in range(f.victims.number[own] * (first < stop)):
        victim = f.victims.of_cell[own, n]
        add_change(victim, f.faded, f.shares, f.change_mw, first, stop, f.users.interference_mw)
        user = unsigned(victim["receiver"])
        state = f.users.state[user]
        if state["first"] < stop and first < state["stop"]:  # It has a grant within that span.
            if not f.windowed:
                _integrate(f, state["cell"], now_us)
            _update_rate(f, user, now_us)
    return 0


@inline_kernel
def _predict(f: Fluid, user: int) -> None:
    """New grants' rate by the reports. Without fading, a true rate that will do stands for it."""
    users, rate_kbps = f.users, f.users.throughput_kbps[user]
    if f.faded.shape[1] or rate_kbps < users.demand_kbps[user]:
        rate_kbps = _rate_kbps(f, user, users.reported_gain, users.reported_mw)
    users.state[user]["predicted_kbps"] = rate_kbps


@inline_kernel
def _swap_for_change(sent_mw: Floats, new_mw: Floats) -> tuple[int, int]:
    """Take over the new powers, and leave the changes in their place. Gives the span of those."""
    first, stop = len(sent_mw), 0
    for k in range(len(sent_mw)):
        new_mw[k], sent_mw[k] = new_mw[k] - sent_mw[k], new_mw[k]
        if new_mw[k]:
            first, stop = min(first, k), k + 1
    return unsigned(first), unsigned(stop)


@lean_kernel
def update_rates(f: Fluid, now_us: int) -> None:
    for cell in range(unsigned(len(f.cells.state))):
        _integrate(f, cell, now_us)
        for user in users_of(f.cells.state[cell]):
            _update_rate(f, user, now_us)


@inline_kernel
def _update_rate(f: Fluid, user: int, now_us: int) -> None:
    """Without windows, integrate first."""
    users = f.users
    _count_bits(f.cells.state, users, user, now_us)
    is_on = now_us >= users.state[user]["interrupted_until_us"]
    users.throughput_kbps[user] = is_on * _rate_kbps(f, user, users.gain, users.interference_mw)


@inline_kernel
def _rate_kbps(f: Fluid, user: int, gain: Floats, interference_mw: Floats) -> float:
    """Equations (1) and (3) of López-Pérez et al. (2014), on a channel of [user, subchannel]."""
    state, total_kbps, last, whole_kbps = f.users.state[user], 0.0, (0, 0.0), 0.0
    for k in range(state["first"], state["stop"]):
        grant = f.users.grants[user, k]
        if grant["share"] > 0:
            rest_mw = max(interference_mw[user, k], 0.0) + f.noise_mw
            sinr = grant["power_mw"] * gain[user, k] / rest_mw
            if (grant["mcs"], sinr) != last:  # On a flat channel neighbours are often alike.
                last = grant["mcs"], sinr
                whole_kbps = throughput_kbps(f.curves, *last)
            total_kbps += grant["share"] * whole_kbps
    return total_kbps


@lean_kernel
def integrate(f: Fluid, first: int, stop: int, now_us: int) -> None:
    for cell in range(unsigned(first), unsigned(stop)):
        _integrate(f, cell, now_us)


@inline_kernel
def _integrate(f: Fluid, cell: int, now_us: int) -> None:
    """Add the time since the cell last changed to its totals and its users'."""
    own = f.cells.state[cell]
    elapsed_us = now_us - own["since_us"]
    if elapsed_us:
        for user in users_of(own):
            _count_bits(f.cells.state, f.users, user, now_us)
        if not f.windowed:
            _judge_instants(own, f.users, elapsed_us)
        power_mw = 0.0
        for sent_mw in f.cells.sent_mw[cell]:
            power_mw += sent_mw
        own["energy_mj"] += power_mw * (elapsed_us * (1 / US_PER_S))
        totals.count_time(own, now_us)


@inline_kernel
def _count_bits(cells: Records, users: Users, user: int, now_us: int) -> None:
    state, rate_kbps = users.state[user], users.throughput_kbps[user]
    elapsed_us, state["since_us"] = now_us - state["since_us"], now_us
    if rate_kbps < _NOTHING_KBPS:
        totals.go_without(state, elapsed_us)
    elif elapsed_us:
        state["without_us"] = 0
    elapsed_s = elapsed_us * (1 / US_PER_S)
    totals.count_bits(state, cells[state["cell"]], rate_kbps * elapsed_s)
    state["predicted_kbit"] += state["predicted_kbps"] * elapsed_s


@inline_kernel
def _judge_instants(cell: np.void, users: Users, elapsed_us: int) -> None:
    """Only for a time that is not 0, since a state that lasts none must reset no outage clock."""
    since_us, elapsed_s, unmet = cell["since_us"], elapsed_us * (1 / US_PER_S), 0
    for user in users_of(cell):
        rate_kbps, demand_kbps = users.throughput_kbps[user], users.demand_kbps[user]
        lacking_kbps = totals.lack_kbps(rate_kbps, demand_kbps)
        own, cause, delivered_kbps = users.state[user], SERVED, min(rate_kbps, demand_kbps)
        if lacking_kbps:
            if not unmet:
                causes.check_load(cell, users.state, users.demand_kbps)
            by_link = not totals.lack_kbps(own["predicted_kbps"], demand_kbps)
            cause, unmet = causes.first_cause(own, demand_kbps, since_us, by_link), unmet + 1
            cell["by_cause_s"][cause] += elapsed_s
        totals.count_verdict(own, cause, delivered_kbps, since_us, elapsed_us)
        cell["delivered_kbit"] += delivered_kbps * elapsed_s
        cell["lacking_kbit"] += lacking_kbps * elapsed_s
    cell["unserved_s"] += unmet * elapsed_s
    cell["congested_s"] += (unmet > 0) * elapsed_s
