"""The warnings that tell a user of such keys."""

from collections.abc import Collection, Iterator, Sequence
from itertools import compress

from ...inputs.readers.load_trace import LoadTrace
from ...scenario.keys.flows import Flow, listed
from ...scenario.schema import Scenario
from ..layouts import Cells
from ..propagation.channels import Channel
from .rules import doppler_by_carrier, has_background, loss_model, of_other_kinds


def own_flow_warnings(s: Scenario, given: Collection[str]) -> list[str]:
    """Of the flows within lists, whose keys are not among those `given` one by one."""
    unused = {
        f"{key}.{other}": f"{key}.kind is '{flow.kind}'"
        for key, flow in (_flows_in_lists(s, given) if s.mode == "slots" else ())
        for other in of_other_kinds(flow.kind)
        if getattr(flow, other) != Flow.model_fields[other].default
    }
    return unused_key_warnings(unused, unused, ())


def _flows_in_lists(s: Scenario, given: Collection[str]) -> Iterator[tuple[str, Flow]]:
    owned = {"traffic.flow": s.traffic.flow} if "traffic.flow" in given else {}
    for name in ("classes", "fixed_users", "hotspots", "groups"):
        owners = getattr(s.traffic, name) if f"traffic.{name}" in given else []
        owned |= {f"traffic.{name}[{n}].flow": own.flow for n, own in enumerate(owners)}
    for key, flows in owned.items():
        for n, flow in enumerate(listed(flows)):
            yield (key if flow is flows else f"{key}[{n}]"), flow


def carrier_warnings(s: Scenario, given: Collection[str], channels: Sequence[Channel]) -> list[str]:
    """The carrier has an effect here, but not the one that its user will count on most."""
    changed = "radio.carrier_ghz" in given and "channel.loss_at_1m_db" not in given
    fixed = loss_model(s) == "log-distance" and not any(each.uses_carrier for each in channels)
    if not (changed and fixed and doppler_by_carrier(s)) or s.channel.gain_map:
        return []
    return [
        "radio.carrier_ghz changes only the Doppler here: channel.loss_at_1m_db is "
        f"{s.channel.loss_at_1m_db:g} at any carrier; change that too"
    ]


def subscriber_warnings(s: Scenario, cells: Cells, trace: LoadTrace | None) -> list[str]:
    """Of subscribers without a closed cell, and of closed cells without a subscriber."""
    closed = dict.fromkeys(compress(cells.tier, cells.closed))
    named = s.subscriptions
    unused = {
        key: f"the tier '{name}' has no closed cell"
        for key, name in named.items()
        if name not in closed
    }
    subscribed = {*named.values(), *_with_background_subscribers(s, cells, trace)}
    return unused_key_warnings(unused, unused, ()) + [
        f"the tier '{name}' is closed but has no subscribers, so it serves nobody; gather some by "
        f"{f'tiers.{name}.user_share' if name in s.tiers else 'layout.block_share'}, or give users "
        f"subscriber_of = '{name}'"
        for name in closed
        if name not in subscribed
    ]


def _with_background_subscribers(s: Scenario, cells: Cells, trace: LoadTrace | None) -> set[str]:
    """The tiers at whose sites the background gathers, or whose cells have a load of their own."""
    if not (has_background(s) or s.traffic.flows[0].is_one_file):
        return set()
    tiers = {name for name, keys in s.tiers.items() if keys.user_share}
    if trace and trace.per_cell:
        tiers.update(compress(cells.tier, trace.erlangs.sum(axis=0)))
    in_each_cell = s.traffic.arrivals == "replacement" and not (s.tiers or trace)
    if s.layout.kind == "dual-stripe" and (s.layout.block_share or in_each_cell):
        tiers.add("femto")
    return tiers


def unused_key_warnings(
    given: Collection[str], unused: dict[str, str], running: Sequence[Scenario]
) -> list[str]:
    """One for each reason, of the keys that the user has given."""
    tuned = {key.split(".")[1] for key in given if key.startswith("strategy.")}
    resting = tuned - {name for each in running for name in each.strategy}
    unused = unused | {f"strategy.{name}": "it does not run" for name in sorted(resting) if running}
    by_reason: dict[str, list[str]] = {}
    for key, why in unused.items():
        if any(f"{own}.".startswith(f"{key}.") for own in given):
            by_reason.setdefault(why, []).append(key)
    return [
        f"{', '.join(keys)} {'have' if keys[1:] else 'has'} no effect here: {why}"
        for why, keys in by_reason.items()
    ]
