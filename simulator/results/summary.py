"""From a run's totals to the results that users read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...models.fairness import RateHistogram
from ...models.units import to_db
from ..scenario.keys.flows import Flow


@dataclass
class Cohort:
    """Connections that are followed from before they can be dropped, and how they were lost.

    Those that came well before the end of the warm-up are its survivors. Counting them too would
    make a share of drops fall as the warm-up grows.
    """

    connections: int = 0
    lost: Counter[str] = field(default_factory=Counter)


@dataclass
class Starvation:
    """The connections that have ended, and those that were starved, by their results' prefix."""

    connections: Counter[str] = field(default_factory=Counter)
    starved: Counter[str] = field(default_factory=Counter)

    def add(self, flows: Sequence[Flow], starved: int) -> None:
        """`starved` has a bit for each of a connection's flows."""
        prefixes = [{"", _of_kind(flow.kind), f"{flow.slice or ''}_"} for flow in flows]
        self.connections.update(set().union(*prefixes))
        self.starved.update(
            set().union(*(own for n, own in enumerate(prefixes) if starved >> n & 1))
        )

    def summary(self, kinds: Sequence[str], slices: Sequence[str]) -> dict[str, float]:
        """Results are added for each slice, and for each kind of flow where there are several."""
        prefixes = ["", *map(_of_kind, kinds if len(kinds) > 1 else ()), *(f"{s}_" for s in slices)]
        return {
            f"{prefix}starved_pct": _percent(self.starved[prefix], self.connections[prefix])
            for prefix in prefixes
        }


def _of_kind(kind: str) -> str:
    return f"{kind.replace('-', '_')}_"


def summarise(
    total: Mapping[str, float],
    cohort: Cohort,
    carried_over: int,
    rates: RateHistogram,
    measured_s: float,
    cells: int,
    bandwidth_mhz: float,
) -> dict[str, Any]:
    """`total` has each of the engine's totals after the warm-up, summed over the cells.

    `carried_over` users were connected when the warm-up ended.
    """
    kbit, lost = total["delivered_kbit"], cohort.lost
    power_mw = total["energy_mj"] / measured_s / cells
    uncapped_mbps, p5_kbps = (
        float(total["uncapped_kbit"] / 1e3 / measured_s),
        rates.percentile_kbps(5),
    )
    return {
        "connections": int(total["connections"]) + carried_over,
        "outages": int(total["outages"]),
        "outage_pct": _percent(lost["outages"], cohort.connections),
        "blocked_pct": _percent(total["blocked"], total["connections"]),
        "dropped_pct": _percent(lost["outages"] + lost["handover_drops"], cohort.connections),
        "unserved_pct": _percent(total["unserved_s"], total["offered_s"]),
        "shortfall_pct": _percent(total["lacking_kbit"], total["lacking_kbit"] + kbit),
        "cell_outage_pct": _percent(total["congested_s"], measured_s * cells),
        "mean_users": float(total["user_s"] / measured_s),
        "throughput_mbps": float(total["delivered_kbit"] / 1e3 / measured_s),
        "uncapped_mbps": uncapped_mbps,
        "p5_throughput_kbps": p5_kbps,
        "jain_fairness": rates.jain_fairness(),
        "energy_nj_per_bit": 1e3 * float(total["energy_mj"] / kbit) if kbit else None,
        "mains_power_w": float(total["mains_j"] / measured_s),
        "bits_per_joule": float(1e3 * kbit / total["mains_j"]) if total["mains_j"] else None,
        "asleep_pct": _percent(total["asleep_s"], measured_s * cells),
        "mean_cell_power_dbm": float(to_db(power_mw)) if power_mw else None,
        **{name: int(total[name]) for name in ("handovers", "ping_pongs", "handover_drops")},
        "messages_per_cell_s": float(total["messages"] / measured_s / cells),
        "signalling_kbps_per_cell": float(total["message_bits"] / 1e3 / measured_s / cells),
        "cell_bps_hz": uncapped_mbps / cells / bandwidth_mhz,
        "edge_bps_hz": None if p5_kbps is None else p5_kbps / 1e3 / bandwidth_mhz,
        "geomean_kbps": rates.geomean_kbps(),
    }


def _percent(part: float, whole: float) -> float:
    """Sums of many small times round, which must not show as 1e-14 or as over 100."""
    return round(float(100 * part / whole), 10) + 0.0 if whole else 0.0
