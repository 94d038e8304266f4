"""The tables that say what was simulated, as a paper would print them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...simulator.scenario.keys.flows import Flow
from ...simulator.scenario.keys.layout import Layout
from ...simulator.scenario.keys.tiers import Tier
from ...simulator.scenario.schema import Scenario
from ...simulator.world.deployment import Deployment
from ..comparison.outcome import Comparison
from ..figures.labels import format_setting, label, quantity

_ALWAYS = (
    *("duration_s", "warmup_s", "layout.power_dbm", "radio.carrier_ghz", "radio.subchannels"),
    *("radio.subchannel_khz", "radio.noise_figure_db", "link.model", "channel.fading"),
    *("traffic.arrivals", "traffic.users_per_cell", "traffic.demand_kbps", "traffic.holding_s"),
    *("traffic.outage_s", "traffic.window_s", "mobility.model", "cqi.period_ms", "cqi.delay_ms"),
)
_NEVER = (
    *("format_version", "name", "description", "seed"),
    *("scheduler", "strategy", "metric", "probes"),
)
_MAX_LISTED = 3


def scenario_table(deployment: Deployment, swept: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """The keys that every paper gives, and all others that differ from their defaults."""
    scenario = deployment.scenario
    usual = Scenario(
        tiers=dict.fromkeys(scenario.tiers, Tier()), layout=Layout(tier=scenario.layout.tier)
    )
    keys, defaults = (dict(_flat(each.model_dump())) for each in (scenario, usual))
    wanted = {*_ALWAYS, *_in_force(scenario)}
    shown = {
        key: _text(value)
        for key, value in keys.items()
        if key.split(".")[0] not in _NEVER and value is not None
        if key in wanted or value != defaults.get(key)
    }
    shown |= {key: f"{', '.join(map(_text, values))} (swept)" for key, values in swept.items()}
    tiers = Counter(deployment.tier)
    kinds = f" ({', '.join(f'{n} {name}' for name, n in tiers.items())})" * (len(tiers) > 1)
    rows = [
        ("Cells", f"{deployment.cells}{kinds}"),
        *((label(key), text) for key, text in shown.items()),
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Value"])


def scheme_table(found: Comparison) -> pd.DataFrame:
    """Each scheme in full, with the parameters that all its runs had."""
    rows = []
    for scheduler, runs in found.runs.groupby("scheduler", sort=False):
        for role, first in runs["strategies"].iloc[0].items():
            fixed = {
                key: value
                for key, value in first["parameters"].items()
                if all(each[role]["parameters"][key] == value for each in runs["strategies"])
            }
            rows.append((found._wording.names[scheduler], first["name"], _text(fixed)))
    return pd.DataFrame(rows, columns=["Line-up", "Strategy", "Parameters"])


def _in_force(scenario: Scenario) -> Iterator[str]:
    """Keys whose defaults matter in this scenario, though not in every one."""
    layout, channel = scenario.layout, scenario.channel
    if not layout.sites and not channel.gain_map:
        yield "layout.kind"
        office = "layout.cell_width_m", "layout.cell_depth_m"
        yield from office if layout.kind == "office" else ("layout.site_distance_m",)
    if not channel.gain_map and not channel.path_loss:
        yield "channel.model"
        if channel.model == "log-distance":
            yield from ("channel.exponent", "channel.shadowing_db")
    for name in scenario.tiers:
        yield from (f"tiers.{name}.{key}" for key in ("power_dbm", "height_m", "bias_db"))
    if scenario.mode == "slots":
        yield from (
            "traffic.flow",
            "traffic.flow.kind",
            "link.outer_loop",
            "slots.max_retransmissions",
            "slots.combining",
        )
    if scenario.has_uplink:
        keys = "max_power_dbm", "p0_dbm", "alpha", "noise_figure_db", "access"
        yield from (f"uplink.{key}" for key in keys)
        if scenario.uplink.access == "request":
            yield from ("uplink.request_period_ms", "uplink.first_grant_bytes")
    if scenario.mimo.user_antennas > 1 or (scenario.has_uplink and scenario.receive_antennas > 1):
        yield "mimo.receiver"
    if "S" in (scenario.radio.tdd or ""):
        yield "radio.special_symbols"
    if scenario.radio.standard:
        yield "radio.bandwidth_mhz"
    elif scenario.link.model == "mcs" and not scenario.link.mcs and not scenario.link.mcs_file:
        yield "link.table"
    if channel.fading:
        yield from ("channel.doppler_hz", "channel.delay_spread_ns")
    if scenario.mobility.model != "static":
        yield "mobility.speed_mps"
    if channel.fading and scenario.has_movement:
        yield "channel.doppler_from_speed"
    if scenario.has_movement:
        yield from ("handover.hysteresis_db", "handover.time_to_trigger_ms")


def _flat(keys: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in keys.items():
        if isinstance(value, dict) and value.get("path"):
            yield start + name, f"from {Path(value['path']).name}"
        elif isinstance(value, dict):
            yield from _flat(value, f"{start}{name}.")
        else:
            yield start + name, value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        if "queue_bytes" in value:  # a flow, most of whose keys are those of other kinds
            value = {"kind": value["kind"]} | Flow(**value).model_dump(exclude_defaults=True)
        given = [(quantity(key), _text(inner)) for key, inner in value.items() if inner is not None]
        return ", ".join(f"{key.in_a_sentence} {text} {key.unit}".strip() for key, text in given)
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], dict):
            return "; ".join(map(_text, value)) if len(value) <= _MAX_LISTED else str(len(value))
        few = len(value) <= 2 * _MAX_LISTED
        return f"({', '.join(map(_text, value))})" if few else f"({len(value)} values)"
    return format_setting(value)
