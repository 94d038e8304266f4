"""The words and units that stand for metrics, trace columns and scenario keys."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...simulator.results.causes import CAUSES, by_cause

LOWER, HIGHER = -1, 1
UPLINK = "uplink_"  # before the name of each of its results


class Quantity(NamedTuple):
    words: str
    unit: str = ""
    better: int = 0  # the sign of an improvement, where that is known
    least: float = 0.0
    most: float = math.inf

    def __str__(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    @property
    def in_a_sentence(self) -> str:
        return self.words[0].lower() + self.words[1:] if self.words[1:2].islower() else self.words

    @property
    def difference(self) -> "Quantity":
        unit = {"%": "percentage points", "dBm": "dB"}.get(self.unit, self.unit)
        span = self.most - self.least
        return Quantity(f"Difference in {self.in_a_sentence}", unit, self.better, -span, span)


def _percent(words: str) -> Quantity:
    return Quantity(words, "%", LOWER, most=100)


FLOWS = {"voip": "voice", "xr": "video", "ftp": "files", "poisson": "Poisson", "trace": "traces"}
_PACKETS = {
    "late_pct": _percent("Late packets"),
    "lost_pct": _percent("Lost packets"),
    "undelivered_pct": _percent("Undelivered packets"),
    "satisfied_pct": Quantity("Satisfied users", "%", HIGHER, most=100),
    "delay_mean_ms": Quantity("Mean delay", "ms", LOWER),
    "delay_p50_ms": Quantity("Median delay", "ms", LOWER),
    "delay_p95_ms": Quantity("95th-percentile delay", "ms", LOWER),
}
STARVED = {
    "starved_pct": "users",
    "full_buffer_starved_pct": "full-buffer flows",
    "voip_starved_pct": "voice flows",
    "xr_starved_pct": "video flows",
    "ftp_starved_pct": "file flows",
    "poisson_starved_pct": "Poisson flows",
    "trace_starved_pct": "trace flows",
}
"""Whose connections each counts."""
_RATES = {
    "throughput_mbps": Quantity("Throughput up to demand", "Mbit/s", HIGHER),
    "uncapped_mbps": Quantity("Total throughput", "Mbit/s", HIGHER),
    "p5_throughput_kbps": Quantity("5th-percentile throughput", "kbit/s", HIGHER),
    "geomean_kbps": Quantity("Geometric mean throughput", "kbit/s", HIGHER),
    "cell_bps_hz": Quantity("Cell spectral efficiency", "bit/s/Hz", HIGHER),
    "edge_bps_hz": Quantity("Edge spectral efficiency", "bit/s/Hz", HIGHER),
}
_DEMANDS = {
    "unserved_pct": _percent("Unserved time"),
    "shortfall_pct": _percent("Undelivered demand"),
}
BY_CAUSE = dict(zip(by_cause("pct"), CAUSES, strict=True))
"""The cause of each part of `unserved_pct`."""
_STARVATION = {name: _percent(f"Starved {whom}") for name, whom in STARVED.items()}
STARVED |= {UPLINK + name: f"{whom} in the uplink" for name, whom in STARVED.items()}
_CARRIED = {
    **_RATES,
    "jain_fairness": Quantity("Fairness by Jain's index", "", HIGHER, most=1),
    **_PACKETS,
    **{
        f"{kind}_{name}": each._replace(words=f"{each.words}, {words}")
        for kind, words in FLOWS.items()
        for name, each in _PACKETS.items()
    },
    "perceived_mbps": Quantity("Perceived file throughput", "Mbit/s", HIGHER),
    "perceived_p5_mbps": Quantity("5th-percentile file throughput", "Mbit/s", HIGHER),
    "block_error_pct": _percent("Block errors"),
    "resource_use_pct": _percent("Resource use"),
}
OF_THE_UPLINK = {
    **{
        UPLINK + name: each._replace(words=f"Uplink {each.in_a_sentence}")
        for name, each in (_DEMANDS | _STARVATION | _CARRIED).items()
    },
    "uplink_power_dbm": Quantity("Transmit power of a user", "dBm", LOWER, -math.inf),
    "iot_db": Quantity("Interference over thermal noise", "dB", LOWER),
}
# What comparisons average, in the order of their tables. One that no run has is left out there.
METRICS = {
    **_DEMANDS,
    **{name: _percent(f"Unserved time due to {cause}") for name, cause in BY_CAUSE.items()},
    "outage_pct": _percent("Outage rate"),
    "blocked_pct": _percent("Blocking rate"),
    "dropped_pct": _percent("Drop rate"),
    "cell_outage_pct": _percent("Cell outage time"),
    **_STARVATION,
    "mean_users": Quantity("Connected users", "", HIGHER),
    **_CARRIED,
    "mean_rank": Quantity("Mean rank", "", HIGHER),
    "mean_layers": Quantity("Layers on a used subchannel", "", HIGHER),
    **OF_THE_UPLINK,
    "mains_power_w": Quantity("Mains power", "W", LOWER),
    "bits_per_joule": Quantity("Energy efficiency", "bit/J", HIGHER),
    "asleep_pct": Quantity("Time asleep", "%", HIGHER, most=100),
    "mean_cell_power_dbm": Quantity("Mean cell power", "dBm", LOWER, -math.inf),
    "energy_nj_per_bit": Quantity("Radiated energy", "nJ/bit", LOWER),
    "messages_per_cell_s": Quantity("Message rate per cell", "1/s", LOWER),
    "signalling_kbps_per_cell": Quantity("Signalling per cell", "kbit/s", LOWER),
    "connections": Quantity("Connections", "", HIGHER),
    "outages": Quantity("Outages", "", LOWER),
    "handovers": Quantity("Handovers", "", LOWER),
    "ping_pongs": Quantity("Ping-pong handovers", "", LOWER),
    "strategy_cpu_s": Quantity("CPU time in strategies", "s", LOWER),
    "cpu_s": Quantity("CPU time", "s", LOWER),
}
_OF_A_SLICE = {
    "throughput_mbps": Quantity("Throughput", "Mbit/s", HIGHER),
    **{
        name: METRICS[name]
        for name in (
            "resource_use_pct",
            "starved_pct",
            *_PACKETS,
            "perceived_mbps",
            "perceived_p5_mbps",
        )
    },
}
_ALSO_OF_A_SLICE = {"packets": Quantity("Packets"), "delay_ms": Quantity("Delay", "ms")}
_TAILS = ("p5_throughput_kbps", "undelivered_pct")
_HEADLINES = ("unserved_pct", "shortfall_pct", "outage_pct", "throughput_mbps", *_TAILS)
_RATE_HEADLINES = ("uncapped_mbps", *_TAILS, "unserved_pct")
_DELAY_HEADLINES = ("delay_p95_ms", "late_pct", "perceived_mbps", *_TAILS)
_PACKET_HEADLINES = ("late_pct", "satisfied_pct", "perceived_mbps", *_TAILS)
_FILE_HEADLINES = ("perceived_mbps", "perceived_p5_mbps", "undelivered_pct", "unserved_pct")
COUNTERS = {
    "rap_stopped_short": Quantity("Searches stopped short"),
    "reassignments": Quantity("Subchannels reassigned"),
    "hiis": Quantity("High interference indicators"),
    "planned_capacity": Quantity("Planned capacity"),
}
_OTHERS = {
    "scheduler": Quantity("Line-up"),
    "inherited": Quantity("Inherited from the scenario"),
    "simulated_s": Quantity("Simulated time", "s"),
    "unserved_users": Quantity("Unserved users"),
    "sinr_db": Quantity("SINR on a user's grants", "dB"),
    "beam_sinr_db": Quantity("SINR of one layer sent alone", "dB"),
    "uncapped_kbps": Quantity("Mean throughput, 0 if refused", "kbit/s"),
    **{f"{kind}_packets": Quantity(f"Packets, {words}") for kind, words in FLOWS.items()},
    "delay_ms": Quantity("Delay", "ms"),
    **{f"{kind}_delay_ms": Quantity(f"Delay of {words}", "ms") for kind, words in FLOWS.items()},
    "uplink_kbps": Quantity("Mean uplink rate, 0 if refused", "kbit/s"),
    "uplink_mbps": Quantity("Uplink throughput", "Mbit/s"),
    "uplink.p0_dbm": Quantity("Uplink P0", "dBm", least=-math.inf),
    "radio.tdd": Quantity("TDD pattern"),
    "warmup_s": Quantity("Warm-up", "s"),
    "layout.kind": Quantity("Layout"),
    "layout.sites": Quantity("Sites"),
    "layout.cells": Quantity("Sites in the lattice"),
    "layout.columns": Quantity("Columns of sites"),
    "layout.rows": Quantity("Rows of sites"),
    "layout.wrap": Quantity("Wrap-around"),
    "layout.power_dbm": Quantity("Nominal cell power", "dBm"),
    "layout.max_power_dbm": Quantity("Largest cell power", "dBm"),
    "layout.height_m": Quantity("Antenna height", "m"),
    "layout.min_distance_m": Quantity("Least distance to a site", "m"),
    "radio.carrier_ghz": Quantity("Carrier frequency", "GHz"),
    "radio.subchannel_khz": Quantity("Subchannel bandwidth", "kHz"),
    "link.table": Quantity("MCS table"),
    "channel.model": Quantity("Path-loss model"),
    "channel.exponent": Quantity("Path-loss exponent"),
    "channel.loss_at_1m_db": Quantity("Path loss at 1 m", "dB"),
    "channel.shadowing_db": Quantity("Shadowing, standard deviation", "dB"),
    "channel.decorrelation_m": Quantity("Shadowing, decorrelation distance", "m"),
    "channel.site_correlation": Quantity("Shadowing, correlation between sites"),
    "channel.fading": Quantity("Rayleigh fading"),
    "traffic.demand_kbps": Quantity("Demand per user", "kbit/s"),
    "traffic.holding_s": Quantity("Mean holding time", "s"),
    "traffic.outage_s": Quantity("Time under demand until dropped", "s"),
    "traffic.window_s": Quantity("Service window", "s"),
    "cqi.averaging": Quantity("CQI reports averaged"),
    "probes.period_s": Quantity("Sampling period", "s"),
}
_UNITS = {"pct": "%", "db": "dB", "dbm": "dBm", "dbi": "dBi", "mw": "mW", "w": "W", "deg": "°"}
_UNITS |= {"kbps": "kbit/s", "mbps": "Mbit/s", "kbaud": "kBd", "mps": "m/s", "bytes": "bytes"}
_UNITS |= {unit.lower(): unit for unit in ("s", "ms", "ns", "m", "Hz", "kHz", "MHz", "GHz")}
_CAPITALS = {"bler", "cqi", "harq", "qam", "mcs", "rap", "sinr"}
# These add nothing to a key's name.
_SELF_EVIDENT = {"layout", "tiers", "radio", "channel", "traffic", "counters"}


def quantity(name: str) -> Quantity:
    """A name that is not listed here is read as words, with its unit at the end."""
    if known := METRICS.get(name) or COUNTERS.get(name) or _OTHERS.get(name):
        return known
    if name.startswith(UPLINK) and name.endswith((*_OF_A_SLICE, *_ALSO_OF_A_SLICE)):
        each = quantity(name.removeprefix(UPLINK))
        return each._replace(words=f"Uplink {each.in_a_sentence}")
    for suffix, each in (_OF_A_SLICE | _ALSO_OF_A_SLICE).items():
        if "." not in name and (whose := name.removesuffix(f"_{suffix}")) not in (name, ""):
            plain = whose.islower() and whose[0] != "_"  # Names such as eMBB stay as they are.
            whose = whose.replace("_", " ").capitalize() if plain else whose
            return each._replace(words=f"{whose} {each.in_a_sentence}")
    *path, last = re.sub(r"(?:(?<=ss)es|s)?\[(\d+)\](?=\.)", r"_\1", name).split(".")  # hotspot 0
    if not last.isidentifier():  # The user has written words already.
        return Quantity(name, least=-math.inf)
    stem, _, suffix = last.rpartition("_")
    unit = _UNITS.get(suffix, "") if stem and not stem.endswith("_per") else ""
    words = (stem if unit else last.replace("_per_s", "_per_second")).split("_")
    if path[:1] == ["strategy"]:
        words += ["of", ".".join(path[1:])]
    else:
        words[:0] = (word for part in path if part not in _SELF_EVIDENT for word in part.split("_"))
    text = " ".join(word.upper() if word in _CAPITALS else word for word in words if word) or name
    bounds = (0.0, 100.0) if unit == "%" else (-math.inf, math.inf)
    return Quantity(text[0].upper() + text[1:], unit, 0, *bounds)


def slice_metrics(slices: Iterable[str]) -> list[str]:
    """What comparisons average of these slices, beside `METRICS`."""
    own = [f"{name}_{metric}" for name in slices for metric in _OF_A_SLICE]
    return [*own, *(UPLINK + name for name in own)]


def direction_of(metric: str) -> str:
    """What the names of its direction's results begin with."""
    return UPLINK if metric.startswith(UPLINK) or metric in OF_THE_UPLINK else ""


def headlines(metric: str) -> list[str]:
    """What a ranking by this metric shows. A mean never stands without the worst off.

    The other direction's throughput comes last.
    """
    own = direction_of(metric)
    other = "" if own else UPLINK
    beside = [own + name for name in _beside(metric.removeprefix(own), bool(own))]
    return list(dict.fromkeys([metric, *beside, f"{other}uncapped_mbps"]))


def _beside(metric: str, uplink: bool) -> Sequence[str]:
    if metric.startswith("perceived"):
        return *_FILE_HEADLINES, "throughput_mbps"
    if metric.endswith(tuple(_PACKETS)):
        return _DELAY_HEADLINES if metric.endswith("_ms") else _PACKET_HEADLINES
    return _RATE_HEADLINES if metric in _RATES or uplink else _HEADLINES


def in_the_downlink(title: str, has_uplink: bool) -> str:
    """Beside the uplink's figures, a reader could take one for either direction."""
    return title + " in the downlink" * has_uplink


def label(name: str) -> str:
    return str(quantity(name))


def headings(names: Sequence[str]) -> dict[str, str]:
    """Each name's label. Names whose labels would be alike stay as they are."""
    labels = [label(name) for name in names]
    return {
        n: text if labels.count(text) == 1 else n for n, text in zip(names, labels, strict=True)
    }


def with_inherited(name: str, inherited: str) -> str:
    return f"{name} (inherits {inherited})" if inherited else name


def summary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """A run's results in words, their values, and the keys by which programs know them."""
    flat = {k: v for k, v in summary.items() if not isinstance(v, dict) and v not in ("", None)}
    return [
        (label(k), format_number(v), k) for k, v in [*flat.items(), *summary["counters"].items()]
    ]


def format_setting(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else format_number(value)


def format_number(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return str(value)
