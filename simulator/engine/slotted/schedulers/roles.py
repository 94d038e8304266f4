"""Which slot scheduler serves which slice, and whether the scenario suits what they ask for."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .....models.support.arrays import Records
from .....models.support.errors import InputError, ScenarioWarning
from .....schedulers.api.strategy import SlotScheduler
from .....schedulers.loading.schemes import Scheme
from ....scenario.keys.signalling import MAX_CYCLE_SLOTS, Cqi
from ....scenario.schema import Scenario
from ...control.calls import IN_THE_UPLINK, StrategyCaller


class Assigned(NamedTuple):
    """A slot scheduler at work in one direction: for one slice, or for all flows without any."""

    role: str
    scheduler: SlotScheduler
    slice_index: int


def assign_schedulers(scheme: Scheme, scenario: Scenario) -> tuple[list[Assigned], list[Assigned]]:
    """The downlink's, and the uplink's. The first has none if cell schedulers give shares."""
    down, up = (
        {flow.slice for flow in scenario.flows_in_use if flow.uplink == uplink}
        for uplink in (False, True)
    )
    by_shares = not (scenario.slices and down) and not scheme.slot_scheduler()
    return (
        [] if by_shares else list(_copies(scheme, scenario, down or {None}, uplink=False)),
        list(_copies(scheme, scenario, up, uplink=True)),
    )


def _copies(
    scheme: Scheme, scenario: Scenario, slices: Collection[str | None], uplink: bool
) -> Iterator[Assigned]:
    """Flows whose slice or direction names none get a copy of the run's."""
    for index, name in enumerate([*scenario.slices, None]):
        if name not in slices:
            continue
        if not (scheduler := scheme.slot_scheduler(role := scheme.role_for(name, uplink))):
            whom = "the flows that name no slice" if name is None else f"slice {name}"
            needs = "the uplink needs" if uplink else f"slices share each slot, so {whom} must have"
            raise InputError(
                f"{needs} a slot scheduler such as proportional-fair; under '{scheme.label}', "
                f"{scheme.picks[role].text} is not one" + ", so set uplink.scheduler" * uplink
            )
        yield Assigned(role + IN_THE_UPLINK * uplink, scheduler, index)


def cycle_slots(assigned: Sequence[Assigned], cqi: Cqi, calls: StrategyCaller) -> int:
    """That of the reports: the scenario's, or else the shortest that suits all the schedulers."""
    if not assigned and (cqi.cycle_slots or 1) > 1:
        calls.warn("cell", "gives shares of many slots, so cqi.cycle_slots has no effect")
    length = 1
    for role, scheduler, _ in assigned:
        own = scheduler.cycle_slots
        if not (isinstance(own, int | np.integer) and own > 0):
            raise calls.error(role, None, f"cycle_slots must be a whole number from 1, not {own!r}")
        length = cqi.cycle_slots or math.lcm(length, own)
        if length > MAX_CYCLE_SLOTS:
            rule = f"a cycle of {length} slots is over the limit of {MAX_CYCLE_SLOTS}"
            raise calls.error(role, None, rule)
        if length % own or (own > 1 and cqi.interference == "pilots"):
            key = f"cycle_slots is {length}" if length % own else "interference is 'pilots'"
            calls.warn(role, f"has a pattern of {own} slots, which no report shows: cqi.{key}")
    return length


def warn_of_few_places(assigned: Sequence[Assigned], scenario: Scenario) -> None:
    """Slices can then only take turns at whole slots, and such shares are a part of each slot."""
    bounded = any(own.dedicated_share or own.max_share < 1 for own in scenario.slices.values())
    if bounded and (places := scenario.slots.max_users or math.inf) < len(assigned):
        note = (
            f"slots.max_users is {places}, but {len(assigned)} slices have flows: beside a "
            "dedicated_share or a max_share, their least shares may not hold"
        )
        warnings.warn(note, ScenarioWarning, stacklevel=1)


def warn_of_few_processes(pattern: Records, scenario: Scenario) -> None:
    """Under TDD, the wait for an answer can outlast them."""
    used = np.flatnonzero(
        np.tile(pattern["symbols"], 2 + pattern["round_trip"].max() // len(pattern))
    )
    first = used[used < len(pattern)]
    needed = (used.searchsorted(first + pattern["round_trip"][first]) - np.arange(len(first))).max()
    if (
        scenario.radio.tdd
        and not scenario.slots.harq_processes
        and needed > scenario.harq_processes
    ):
        note = (
            f"under radio.tdd, a user needs {needed} HARQ processes to fill every slot, and has "
            f"{scenario.harq_processes}; slots.harq_processes sets them"
        )
        warnings.warn(note, ScenarioWarning, stacklevel=1)


def warn_of_one_layer(
    assigned: Sequence[Assigned], scenario: Scenario, calls: StrategyCaller
) -> None:
    if not assigned and any(array.top_layers > 1 for array in scenario.arrays):
        calls.warn(
            "cell",
            "gives shares, so each subchannel carries one layer to one user; for mimo.max_rank "
            "and mimo.max_users, take a slot scheduler such as proportional-fair",
        )
