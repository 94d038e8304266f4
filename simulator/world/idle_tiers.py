"""Keys without effect in a network of several tiers, each of which is judged as a layout is."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..scenario.schema import Scenario
from ..scenario.tiers import Tier, TierChannel
from .layouts import Cells

Reasons = dict[str, str]
"""Why each dotted key has no effect."""


def with_tiers(
    scenario: Scenario, main: Reasons, tiers: Mapping[str, tuple[Cells, Reasons]]
) -> Reasons:
    """`tiers` has, for each with any cell, what would be idle if it were the layout."""
    idle = dict(main)
    for name, keys in scenario.tiers.items():
        if name not in tiers:
            why = f"tiers.{name} has no cells; give it sites, points_m, per_cell or per_hotspot"
            placing = ("per_cell", "per_hotspot") if scenario.traffic.hotspots else ("per_cell",)
            idle |= {f"tiers.{name}.{key}": why for key in Tier.model_fields if key not in placing}
            continue
        cells, own = tiers[name]
        replaced = {f"channel.{key}" for key, value in keys.channel if value is not None}
        inherited = {key for key in idle if key.startswith(("channel.", "radio."))} - replaced
        idle = {key: why for key, why in idle.items() if key in own or key not in inherited}
        reasons = {**dict(_as_in_a_layout(name, keys, own)), **dict(_own(scenario, keys, cells))}
        idle |= {f"tiers.{name}.{key}": why for key, why in reasons.items()}
    return idle


def _as_in_a_layout(name: str, keys: Tier, idle: Reasons) -> Iterator[tuple[str, str]]:
    only_a_file = not (keys.points_m or keys.per_cell or keys.per_hotspot)
    shared = ("height_m", "power_dbm", "sectors", "azimuth_deg") if only_a_file else ()
    for dotted_key, why in idle.items():
        section, _, key = dotted_key.partition(".")
        if section == "antenna" or (section == "channel" and key in TierChannel.model_fields):
            yield dotted_key, why
        elif section == "layout" and key in shared:
            yield key, why.replace("layout.", f"tiers.{name}.")


def _own(scenario: Scenario, keys: Tier, cells: Cells) -> Iterator[tuple[str, str]]:
    rules = (
        ("from_layout_m apart_m", "its per_cell is 0", not keys.per_cell),
        ("per_hotspot", "there is no hotspot", not scenario.traffic.hotspots),
        ("azimuth_deg", "its sectors is 1", keys.sectors == 1),
        ("gain_dbi", "its sectors have an antenna", np.isfinite(cells.azimuth_deg).all()),
        ("user_radius_m", "its user_share is 0", not keys.user_share),
    )
    return ((key, why) for names, why, holds in rules if holds for key in names.split())
