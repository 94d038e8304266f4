"""When each key has no effect, and why."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...inputs.tables.findings import Account
from ...scenario.keys.files import TableFile
from ...scenario.keys.flows import Flow
from ...scenario.keys.traffic import FixedUser
from ...scenario.limits import EXACT_CELLS
from ...scenario.schema import Scenario
from ..layouts import Cells
from ..propagation.channels import ENVIRONMENTS, Channel

BY_RATE = {
    *("demand-share", "round-robin", "proportional-fair", "max-rate", "fixed-reuse"),
    *("admit-all", "fixed-cap"),
}
_NEITHER = {
    *BY_RATE,
    *("random", "nlm", "im", "stolyar", "auraa", "dra", "power-balance", "dra-power", "joint"),
    *("ffr", "sfr", "planned-admission", "central"),
    *("m-lwdf", "exp-pf", "log-rule", "equal-shares", "eicic"),
}
WITHOUT_MESSAGES = {*_NEITHER, "load-balance", "sleep"}
WITHOUT_HYSTERESIS = {*_NEITHER, "coraa", "guard"}


@dataclass(frozen=True)
class Facts:
    """What the rules go by, beside the scenario."""

    cells: Cells
    channel: Channel
    fixed_users: Sequence[FixedUser]
    running: Sequence[Scenario]  # one for each scheme of strategies, if they are known
    network_cells: int  # of all tiers, while `cells` are those of one

    def runs_only(self, names: Collection[str]) -> bool:
        schemes = (re.sub(r"\([^()]*\)", "", each.scheduler) for each in self.running)
        used = {name.strip() for scheme in schemes for name in scheme.split("+")}
        return bool(used) and used <= {*names, "none"}


class Rule(NamedTuple):
    section: str
    keys: str  # between spaces; * stands for all of the section's
    why: str  # may hold {s.any.key}
    holds: Callable[[Scenario, Facts], object]


def loss_model(s: Scenario) -> str:
    return "own" if s.channel.path_loss else s.channel.model


def _by_capacity(s: Scenario) -> bool:
    return s.link.model == "shannon" and s.mode == "fluid"


def doppler_by_carrier(s: Scenario) -> bool:
    by_speed = s.channel.doppler_from_speed and s.has_movement
    return s.channel.fading and bool(by_speed or s.channel.doppler_at_ghz)


def _sized_by_keys(s: Scenario, f: Facts) -> bool:
    """A lone site from a file has no spacing to go by."""
    return not (s.channel.gain_map or s.layout.disc_radius_m or f.cells.site.max())


def has_background(s: Scenario) -> bool:
    trace = s.traffic.load_trace
    return bool(s.traffic.users_per_cell or (trace and trace.scale))


def _all_have_demands(s: Scenario, f: Facts) -> bool:
    traffic = s.traffic
    demands = [kind.demand_kbps for kind in traffic.classes] or [None]
    demands *= has_background(s) or traffic.flows[0].is_one_file
    demands += [spot.demand_kbps for spot in traffic.hotspots]
    demands += [kind.demand_kbps for kind in (*traffic.groups, s.mobility.trace) if kind]
    return all(demands + [user.demand_kbps for user in f.fixed_users])


def _all_have_flows(s: Scenario, f: Facts) -> bool:
    traffic = s.traffic
    flows = ([kind.flow for kind in traffic.classes] or [None]) * has_background(s)
    flows += [spot.flow for spot in traffic.hotspots] + [group.flow for group in traffic.groups]
    flows += [user.flow for user in f.fixed_users]
    return all(flows) and not (s.mobility.trace or traffic.flows[0].is_one_file)


def _only_tracks(s: Scenario, f: Facts) -> bool:
    others = s.traffic.hotspots or s.traffic.groups or f.fixed_users or has_background(s)
    return bool(s.mobility.trace and not others)


def _spares_fading(s: Scenario) -> bool:
    return s.mode == "slots" and s.channel.fading and not s.has_mimo


def _cells_combine(s: Scenario) -> bool:
    return s.has_uplink and s.receive_antennas > 1


def _only_up(s: Scenario, f: Facts) -> bool:
    """Other strategies may still go by what the downlink would carry."""
    only_up = s.has_uplink and all(flow.uplink for flow in s.flows_in_use)
    return only_up and f.runs_only({"round-robin", "proportional-fair", "max-rate", "equal-shares"})


def _is_omni(s: Scenario, f: Facts) -> bool:
    return bool(np.isnan(f.cells.azimuth_deg).all())


def _smeared(s: Scenario, f: Facts) -> bool:
    return s.channel.angular_spread and not _is_omni(s, f)


_OMNI, _ONE_ANTENNA = "no cell has an azimuth", "mimo.user_antennas is 1"
_MAP, _SITES = "channel.gain_map stands in its place", "layout.sites stands in its place"
_MODEL, _KIND = "channel.model is '{s.channel.model}'", "layout.kind is '{s.layout.kind}'"
_OWN, _MOVES = "channel.path_loss stands in its place", "mobility.model is '{s.mobility.model}'"
_LOSS, _ROOMS = "loss_at_1m_db exponent", "wall_loss_db room_width_m room_depth_m"
_SHADOWS = "decorrelation_m site_correlation"
_BUILDINGS = "high_loss_share indoor_decorrelation outer_wall_db floors"
_INDOORS = f"indoor_share cars {_BUILDINGS}"
_FEMTO = "femtocells femto_power_dbm femto_closed block_share"
_CURVES = "bler_at_threshold waterfall_db"
_GRID = f"columns rows cells margin_m wrap sectors azimuth_deg {_FEMTO}"
_SIZES = "kind cell_width_m site_distance_m"
_NO_MCS = "link.model is 'shannon', and these strategies need no MCS"

_FLUID, _STANDARD = "mode is 'fluid'", "radio.standard stands in its place"
_ONLY_UP = "it is the downlink's, and every flow goes up; see the keys of [uplink]"
_ACCESS = "request_period_ms request_delay_ms report_delay_ms grant_delay_ms first_grant_bytes"
_OF_A_KIND = {
    "poisson": "packet_bytes packets_per_s",
    "ftp": "model file_bytes files_per_s",
    "xr": "rate_mbps frames_per_s",
    "trace": " ".join([*TableFile.model_fields, "offset_s time gaps step_s size size_unit"]),
}

RULES = (
    Rule("slots", "*", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule("traffic", "flow", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule("uplink", "*", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule("radio", "tdd special_symbols", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule(
        "radio",
        "special_symbols",
        "radio.tdd has no S",
        lambda s, f: "S" not in (s.radio.tdd or ""),
    ),
    Rule("radio", "noise_figure_db control_symbols", _ONLY_UP, _only_up),
    Rule("cqi", "interference", _ONLY_UP, _only_up),
    Rule("traffic", "outage_s", _ONLY_UP, _only_up),
    Rule("uplink", "*", "no flow has uplink = true", lambda s, f: not s.has_uplink),
    Rule(
        "uplink", _ACCESS, "uplink.access is 'instant'", lambda s, f: s.uplink.access == "instant"
    ),
    Rule(
        "uplink",
        f"access {_ACCESS}",
        "the uplink has only full buffers, of which cells know",
        lambda s, f: all(flow.kind == "full-buffer" for flow in s.flows_in_use if flow.uplink),
    ),
    Rule("slices", "*", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule("cqi", "interference cycle_slots", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule(
        "cqi",
        "cycle_slots",
        "cqi.interference is 'pilots', which are the same in every slot",
        lambda s, f: s.cqi.interference == "pilots",
    ),
    Rule("mimo", "row_spacing", "mimo.rows is 1", lambda s, f: s.mimo.rows == 1),
    Rule(
        "mimo",
        "max_rank max_users max_overlap",
        "a cell has one port",
        lambda s, f: s.mimo.ports == 1,
    ),
    Rule("mimo", "max_overlap", "mimo.max_users is 1", lambda s, f: s.mimo.max_users == 1),
    Rule(
        "mimo", "max_rank user_polarisations", _ONE_ANTENNA, lambda s, f: s.mimo.user_antennas == 1
    ),
    Rule(
        "mimo",
        "receiver",
        "each receiver has one antenna",
        lambda s, f: s.mimo.user_antennas == 1 and not _cells_combine(s),
    ),
    Rule(
        "mimo",
        "matrix_interferers",
        "each end has one antenna",
        lambda s, f: not (s.has_mimo or _cells_combine(s)),
    ),
    Rule("link", "outer_loop outer_loop_target", _FLUID, lambda s, f: s.mode == "fluid"),
    Rule(
        "radio",
        "subchannels subchannel_khz symbol_rate_kbaud",
        _STANDARD,
        lambda s, f: s.radio.standard,
    ),
    Rule(
        "link",
        f"model table mcs mcs_file bler_file {_CURVES}",
        _STANDARD,
        lambda s, f: s.radio.standard,
    ),
    Rule("slots", "slot_ms", _STANDARD, lambda s, f: s.radio.standard),
    Rule(
        "radio",
        "bandwidth_mhz spacing_khz resource_blocks group_size control_symbols",
        "radio.standard is not set",
        lambda s, f: not s.radio.standard,
    ),
    Rule("link", "gap_db", "radio.standard is not set", lambda s, f: not s.radio.standard),
    Rule("link", "max_qam", "radio.standard is not 'nr'", lambda s, f: s.radio.standard != "nr"),
    Rule(
        "channel",
        f"model path_loss walls floor_plan shadowing_db {_LOSS} {_ROOMS} {_SHADOWS} {_INDOORS}",
        _MAP,
        lambda s, f: s.channel.gain_map,
    ),
    Rule(
        "layout",
        f"{_GRID} {_SIZES} cell_depth_m disc_radius_m height_m user_height_m min_distance_m",
        _MAP,
        lambda s, f: s.channel.gain_map,
    ),
    Rule("antenna", "*", _MAP, lambda s, f: s.channel.gain_map),
    Rule(
        "radio", "carrier_ghz", _MAP, lambda s, f: s.channel.gain_map and not doppler_by_carrier(s)
    ),
    Rule("layout", f"{_GRID} cell_depth_m", _SITES, lambda s, f: s.layout.sites),
    Rule("layout", _SIZES, _SITES, lambda s, f: s.layout.sites and not _sized_by_keys(s, f)),
    Rule(
        "layout", "height_m", "each site has its own", lambda s, f: "height_m" in f.cells.complete
    ),
    Rule(
        "layout",
        "power_dbm",
        "each site has its own",
        lambda s, f: "power_dbm" in f.cells.complete and s.layout.max_power_dbm is None,
    ),
    Rule(
        "layout",
        "cell_width_m cell_depth_m margin_m",
        _KIND,
        lambda s, f: s.layout.kind != "office",
    ),
    Rule("layout", "site_distance_m", _KIND, lambda s, f: s.layout.kind == "office"),
    Rule("layout", _FEMTO, _KIND, lambda s, f: s.layout.kind != "dual-stripe"),
    Rule("layout", "columns rows", "layout.cells stands in its place", lambda s, f: s.layout.cells),
    Rule("layout", "azimuth_deg", "layout.sectors is 1", lambda s, f: s.layout.sectors == 1),
    Rule("antenna", "*", _OMNI, _is_omni),
    Rule("layout", "bias_db", "there are no tiers, so all cells have it", lambda s, f: not s.tiers),
    Rule(
        "antenna",
        "tilt_deg",
        "it has the same gain at any elevation",
        lambda s, f: s.antenna.elements == 1 and not s.antenna.vertical_beamwidth_deg,
    ),
    Rule(
        "antenna",
        "tilt_deg",
        "each sector has its own",
        lambda s, f: "tilt_deg" in f.cells.complete,
    ),
    Rule(
        "antenna",
        "beamwidth_deg",
        "each sector has its own",
        lambda s, f: "beamwidth_deg" in f.cells.complete,
    ),
    Rule(
        "antenna",
        "gain_dbi",
        "each sector has its own",
        lambda s, f: "gain_dbi" in f.cells.complete,
    ),
    Rule("channel", f"model {_LOSS} {_ROOMS} {_INDOORS}", _OWN, lambda s, f: s.channel.path_loss),
    Rule("channel", f"{_LOSS} {_ROOMS}", _MODEL, lambda s, f: loss_model(s) != "log-distance"),
    Rule(
        "channel",
        f"shadowing_db {_SHADOWS}",
        f"{_MODEL}, which has its own",
        lambda s, f: loss_model(s) in ENVIRONMENTS,
    ),
    Rule(
        "channel",
        "shadowing_db",
        f"{_MODEL}, which has its own",
        lambda s, f: loss_model(s) == "dual-stripe",
    ),
    Rule(
        "channel",
        _SHADOWS,
        "channel.shadowing_db is 0",
        lambda s, f: loss_model(s) != "dual-stripe" and not s.channel.shadowing_db,
    ),
    Rule(
        "channel", _INDOORS, _MODEL, lambda s, f: not loss_model(s).endswith(("uma", "umi", "rma"))
    ),
    Rule("channel", "cars", "channel.indoor_share is 1", lambda s, f: s.channel.indoor_share == 1),
    Rule("channel", "high_loss_share floors", _MODEL, lambda s, f: loss_model(s).endswith("rma")),
    Rule(
        "channel", _BUILDINGS, "channel.indoor_share is 0", lambda s, f: not s.channel.indoor_share
    ),
    Rule(
        "channel",
        "high_loss_share",
        "channel.outer_wall_db stands in its place",
        lambda s, f: s.channel.outer_wall_db is not None,
    ),
    Rule("channel", "angular_spread", _MAP, lambda s, f: s.channel.gain_map),
    Rule("channel", "angular_spread", _OMNI, _is_omni),
    Rule(
        "channel",
        "rice",
        "only the models of TR 38.901 and ITU know a line of sight",
        lambda s, f: loss_model(s) not in ENVIRONMENTS,
    ),
    Rule(
        "channel",
        "rice",
        "it needs channel.fading, channel.angular_spread or mimo",
        lambda s, f: not (s.channel.fading or s.has_mimo or _cells_combine(s) or _smeared(s, f)),
    ),
    Rule(
        "channel",
        "room_width_m room_depth_m",
        "channel.wall_loss_db is 0",
        lambda s, f: not s.channel.wall_loss_db,
    ),
    Rule(
        "channel",
        _ROOMS,
        "walls or outdoor sites leave no grid of rooms",
        lambda s, f: s.channel.wall_loss_db and not f.channel.has_rooms,
    ),
    Rule(
        "channel",
        "doppler_hz doppler_at_ghz doppler_from_speed delay_sets delay_spread_ns fading_step_ms "
        "fading_step_khz",
        "channel.fading is false",
        lambda s, f: not s.channel.fading,
    ),
    Rule(
        "channel",
        "strong_within_db",
        f"up to {EXACT_CELLS} cells all is exact",
        lambda s, f: f.network_cells <= EXACT_CELLS and not _spares_fading(s),
    ),
    Rule(
        "radio",
        "carrier_ghz",
        "channel.loss_at_1m_db is {s.channel.loss_at_1m_db:g} at any carrier; change that too",
        lambda s, f: (
            loss_model(s) == "log-distance"
            and not (f.channel.uses_carrier or doppler_by_carrier(s))
        ),
    ),
    Rule(
        "radio",
        "carrier_ghz",
        "this path loss does not depend on it",
        lambda s, f: not (f.channel.uses_carrier or doppler_by_carrier(s)),
    ),
    Rule("link", "table mcs", "link.mcs_file stands in its place", lambda s, f: s.link.mcs_file),
    Rule("link", "table", "link.mcs stands in its place", lambda s, f: s.link.mcs),
    Rule(
        "link",
        _CURVES,
        "each MCS has its own curve",
        lambda s, f: s.link.mcs and not s.link.mcs_file and all(mcs.bler for mcs in s.link.mcs),
    ),
    Rule(
        "link",
        f"table mcs mcs_file bler_file {_CURVES}",
        _NO_MCS,
        lambda s, f: _by_capacity(s) and f.runs_only(BY_RATE),
    ),
    Rule(
        "radio",
        "symbol_rate_kbaud",
        _NO_MCS,
        lambda s, f: _by_capacity(s) and f.runs_only(BY_RATE),
    ),
    Rule(
        "backhaul",
        "*",
        "these strategies send no messages",
        lambda s, f: f.runs_only(WITHOUT_MESSAGES),
    ),
    Rule(
        "traffic",
        "users_per_cell",
        "load_trace.scale gives the load",
        lambda s, f: s.traffic.load_trace and s.traffic.load_trace.scale,
    ),
    Rule(
        "traffic",
        "arrivals",
        "a load trace's arrivals are Poisson",
        lambda s, f: (
            s.traffic.load_trace and not s.traffic.groups and s.traffic.arrivals != "poisson"
        ),
    ),
    Rule(
        "traffic",
        "classes load_trace",
        "traffic.users_per_cell is 0",
        lambda s, f: not has_background(s),
    ),
    Rule("traffic", "demand_kbps", "every user has a demand of its own", _all_have_demands),
    Rule("traffic", "flow", "every user has a flow of its own", _all_have_flows),
    Rule("traffic", "holding_s", "each user stays as long as its track", _only_tracks),
    Rule("mobility", "speed_mps", _MOVES, lambda s, f: s.mobility.model == "static"),
    Rule("mobility", "pause_s", _MOVES, lambda s, f: s.mobility.model != "waypoint"),
    Rule("mobility", "path_m crs", _MOVES, lambda s, f: s.mobility.model != "path"),
    Rule("mobility", "step_ms", "nobody moves", lambda s, f: not s.has_movement),
    Rule("handover", "time_to_trigger_ms", "nobody moves", lambda s, f: not s.has_movement),
    Rule(
        "handover",
        "hysteresis_db",
        "nobody moves",
        lambda s, f: not s.has_movement and f.runs_only(WITHOUT_HYSTERESIS),
    ),
)
"""Of several rules for a key, the first that holds gives the reason."""


def unused_keys(scenario: Scenario, facts: Facts, accounts: Sequence[Account]) -> dict[str, str]:
    """Why each dotted key has no effect, whoever set it."""
    unused: dict[str, str] = {}
    for rule in RULES:
        if rule.holds(scenario, facts):
            everything = dict(getattr(scenario, rule.section))
            for key in everything if rule.keys == "*" else rule.keys.split():
                unused.setdefault(f"{rule.section}.{key}", rule.why.format(s=scenario))
    if "traffic.flow" not in unused and isinstance(flow := scenario.traffic.flow, Flow):
        why = f"traffic.flow.kind is '{flow.kind}'"
        unused |= {f"traffic.flow.{key}": why for key in of_other_kinds(flow.kind)}
    named = {flow.slice for flow in scenario.flows_in_use}
    for name, keys in scenario.slices.items():
        if name not in named and not keys.dedicated_share:
            unused.setdefault(f"slices.{name}", "no flow names that slice")
    return unused | {
        f"{file.key}.{key}": why for file in accounts for key, why in file.unused_keys.items()
    }


def of_other_kinds(kind: str) -> list[str]:
    return " ".join(keys for own, keys in _OF_A_KIND.items() if own != kind).split()
