"""The keys of tiers that have no effect, and those that a tier gives one."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...scenario.keys.mimo import TierMimo
from ...scenario.keys.tiers import Tier, TierChannel
from ...scenario.schema import Scenario
from ..layouts import Cells

Reasons = dict[str, str]
"""Why each dotted key has no effect."""


def with_tiers(
    scenario: Scenario, main: Reasons, tiers: Mapping[str, tuple[Cells, Reasons]]
) -> Reasons:
    """`tiers` has, for each with any cell, what would be unused if it were the layout."""
    unused = dict(main)
    for name, keys in scenario.tiers.items():
        if name not in tiers:
            why = f"tiers.{name} has no cells; give it sites, points_m, per_cell or per_hotspot"
            placing = ("per_cell", "per_hotspot") if scenario.traffic.hotspots else ("per_cell",)
            unused |= {
                f"tiers.{name}.{key}": why for key in Tier.model_fields if key not in placing
            }
            continue
        cells, own = tiers[name]
        replaced = {f"channel.{key}" for key, value in keys.channel if value is not None}
        replaced |= {f"mimo.{key}" for key, value in keys.mimo if value is not None}
        sections = "channel.", "radio.", "mimo.max_"
        inherited = {key for key in unused if key.startswith(sections)} - replaced
        unused = {key: why for key, why in unused.items() if key in own or key not in inherited}
        reasons = {**dict(_as_in_a_layout(name, keys, own)), **dict(_own(scenario, keys, cells))}
        unused |= {f"tiers.{name}.{key}": why for key, why in reasons.items()}
    return unused


def _as_in_a_layout(name: str, keys: Tier, unused: Reasons) -> Iterator[tuple[str, str]]:
    only_a_file = not (keys.points_m or keys.per_cell or keys.per_hotspot)
    shared = ("height_m", "power_dbm", "sectors", "azimuth_deg") if only_a_file else ()
    for dotted_key, why in unused.items():
        section, _, key = dotted_key.partition(".")
        if (
            section == "antenna"
            or (section == "channel" and key in TierChannel.model_fields)
            or (section == "mimo" and key in TierMimo.model_fields)
        ):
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
