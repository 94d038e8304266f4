"""A test that a plugin's author can call from their own test suite."""

import warnings
from collections.abc import Mapping
from typing import Any

from ..models.support.errors import RunWarning, ScenarioWarning, StrategyError
from ..schedulers import Network, NetworkStrategy, Plan
from ..schedulers.api.strategy import decides_by_slot
from ..schedulers.loading.schemes import Choice, Scheme, resolve_scheme
from ..simulator.preparation import prepare
from ..simulator.simulation import simulate
from ..simulator.world.deployment import Deployment

_BASE_S, _LONGEST_S = 3, 120
_BASE = {
    "duration_s": _BASE_S,
    "traffic.users_per_cell": 4,
    "traffic.outage_s": 1,
    "probes.traces": [],
}
_CHURN = {"traffic.arrivals": "poisson", "traffic.holding_s": 0.5}
_TIGHT = "tight masks and budgets"
_CASES: dict[str, dict[str, Any]] = {
    "an ordinary load": {},
    "no users": {"traffic.users_per_cell": 0},
    "one cell": {"layout.columns": 1, "layout.rows": 1},
    "overload": {"traffic.users_per_cell": 30},
    "a demand that nothing can meet": {"traffic.demand_kbps": 1e5},
    "users out of reach": {"layout.power_dbm": -60},
    "arrivals and departures": _CHURN | {"traffic.users_per_cell": 2},
    "unequal demands": {"traffic.classes": [{"demand_kbps": 12.2}, {"demand_kbps": 900}]},
    "handovers": {"mobility.model": "waypoint", "mobility.speed_mps": 15},
    "fading on a wider band": {"channel.fading": True, "radio.subchannels": 13},
    "a lossy backhaul": _CHURN | {"backhaul.loss": 0.5},
    _TIGHT: _CHURN,
}
_IN_SLOTS = {"mode": "slots", "duration_s": 0.6, "radio.standard": "lte", "radio.bandwidth_mhz": 3}
_FLOWS = [{"flow": kind} for kind in ("voip", "xr", "poisson", "full-buffer")]
_SLOT_CASES: dict[str, dict[str, Any]] = {
    "empty queues": {"traffic.flow": {"kind": "ftp", "files_per_s": 1e-3}},
    "flows with and without delay budgets": _CHURN | {"traffic.classes": _FLOWS},
    "several flows for a user": _CHURN | {"traffic.flow": ["voip", "poisson", "full-buffer"]},
    "many retransmissions": {"link.gap_db": 0, "link.outer_loop": False},
    "a short control channel": _CHURN | {"slots.max_users": 1},
    "small cells": {"tiers.pico": {"points_m": [[20, 10]], "power_dbm": 10, "bias_db": 6}},
    "slices, each with its own copy and its own rows": _CHURN
    | {
        "traffic.flow": [{"kind": "voip", "slice": "calls"}, {"slice": "rest"}],
        "slices": {"calls": {"dedicated_share": 0.2}, "rest": {"max_share": 0.5}},
    },
}


class _Squeeze(NetworkStrategy):
    period_s = 0.25

    def plan(self, network: Network) -> Plan:
        cells, rng = len(network.cells), network.rng
        mask = rng.random((cells, len(network.cells[0].mask))) < 0.25  # Some are left empty.
        return Plan(mask, network.nominal_power_mw * rng.choice([1e-6, 0.1, 1], cells))


def _until_all_plan_s(scheme: Scheme) -> float:
    """A network strategy that is never called would pass whatever it does."""
    strategies = (pick.strategy for pick in scheme.picks.values())
    periods_s = (own.period_s for own in strategies if isinstance(own, NetworkStrategy))
    return 1.1 * max(periods_s, default=0.0)


def check_strategy(strategy: Choice, overrides: Mapping[str, Any] | None = None) -> None:
    """Run a strategy through awkward cases, in a few seconds. A slot scheduler runs in slots.

    `strategy` is anything that `run` takes as its scheduler: a name, a file, a function, a class,
    an instance, or a list of those. `overrides` are keys that it needs in every case, such as its
    slices. Raises StrategyError, naming the case, if it breaks a rule, raises, or gives two results
    for one seed.
    """
    given = dict(overrides or {})
    scenario, scheme = prepare("enterprise", strategy, overrides=given)
    in_slots = scenario.mode == "slots" or decides_by_slot(scheme.picks["cell"].strategy)
    base, cases = (_BASE | _IN_SLOTS, _CASES | _SLOT_CASES) if in_slots else (_BASE, _CASES)
    if scenario.slices or not decides_by_slot(scheme.picks["cell"].strategy):
        cases = {case: keys for case, keys in cases.items() if "slices" not in keys}
    for case, keys in cases.items():
        settings: dict[str, Any] = base | given | keys
        needed_s = min(_until_all_plan_s(scheme), _BASE_S if keys else _LONGEST_S)
        settings["duration_s"] = max(settings["duration_s"], needed_s)
        scenario, tried = prepare("enterprise", strategy, overrides=settings)
        if case == _TIGHT and "network" not in tried.picks:
            tried = resolve_scheme(_Squeeze, {}, tried)
        try:
            with (
                warnings.catch_warnings(action="ignore", category=RunWarning),
                warnings.catch_warnings(action="ignore", category=ScenarioWarning),
            ):
                first, second = (simulate(Deployment(scenario), tried).summary for _ in range(2))
        except StrategyError as error:
            raise StrategyError(f"with {case}: {error}") from error.__cause__
        if not keys and not first["throughput_mbps"]:
            raise StrategyError(f"with {case}: nobody is served; is a `return` missing?")
        if any(first[key] != second[key] for key in first if not key.endswith("cpu_s")):
            raise StrategyError(
                f"with {case}: one seed gave two results; draw random numbers from the view's "
                "rng, and keep state on self"
            )
