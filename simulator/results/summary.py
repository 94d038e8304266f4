"""From a run's totals to the results that users read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...models.fairness import RateHistogram
from ...models.units import to_db
from ..scenario.keys.flows import Flow
from .causes import by_cause


@dataclass
class Cohort:
    """Connections that are followed from before they can be dropped, and how they were lost.

    Those that came well before the end of the warm-up are its survivors. Counting them too would
    make a share of drops fall as the warm-up grows.
    """

    connections: int = 0
    lost: Counter[str] = field(default_factory=Counter)


class Starvation:
    """The connections that have ended, by their flows and by which of those were starved."""

    def __init__(self) -> None:
        self._ended: Counter[tuple[tuple[tuple[str, ...], ...], int]] = Counter()

    def add(self, flows: Sequence[Flow], starved: int) -> None:
        """`starved` has a bit for each of a connection's flows."""
        self._ended[tuple(map(_prefixes, flows)), starved] += 1

    def summary(
        self, flows: Sequence[Flow], slices: Sequence[str], uplink: bool
    ) -> dict[str, float]:
        """Results are added for each slice, and for each kind of flow where there are several."""
        kinds = dict.fromkeys(_of_kind(flow) for flow in flows if flow.uplink == uplink)
        whose = ["", *(kinds if len(kinds) > 1 else ()), *(f"{name}_" for name in slices)]
        return {
            f"{own}starved_pct": self._percent(own)
            for own in (prefix(uplink) + own for own in whose)
        }

    def _percent(self, whose: str) -> float:
        connections = starved = 0
        for (flows, bits), count in self._ended.items():
            own = [bits >> n & 1 for n, prefixes in enumerate(flows) if whose in prefixes]
            connections, starved = connections + count * bool(own), starved + count * any(own)
        return percent(starved, connections)


def _prefixes(flow: Flow) -> tuple[str, ...]:
    """Of the results that it counts in."""
    way = prefix(flow.uplink)
    return way, way + _of_kind(flow), f"{way}{flow.slice or ''}_"


def _of_kind(flow: Flow) -> str:
    return f"{flow.kind.replace('-', '_')}_"


def prefix(uplink: bool) -> str:
    """Of a direction's results."""
    return "uplink_" * uplink


def of_the_uplink(results: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix(uplink=True) + name: value for name, value in results.items()}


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

    `carried_over` users were connected when the warm-up ended. For `bandwidth_mhz`, see `of_rates`.
    """
    kbit, lost = total["delivered_kbit"], cohort.lost
    demands, causes = (
        of_demands(total, measured_s),
        zip(by_cause("pct"), by_cause("s"), strict=True),
    )
    power_mw = total["energy_mj"] / measured_s / cells
    return {
        "connections": int(total["connections"]) + carried_over,
        "outages": int(total["outages"]),
        "outage_pct": percent(lost["outages"], cohort.connections),
        "blocked_pct": percent(total["blocked"], total["connections"]),
        "dropped_pct": percent(lost["outages"] + lost["handover_drops"], cohort.connections),
        "unserved_pct": demands.pop("unserved_pct"),
        **{name: percent(total[part], total["offered_s"]) for name, part in causes},
        **demands,
        "cell_outage_pct": percent(total["congested_s"], measured_s * cells),
        "mean_users": float(total["user_s"] / measured_s),
        **of_rates(total["uncapped_kbit"], rates, measured_s, cells, bandwidth_mhz),
        "energy_nj_per_bit": 1e3 * float(total["energy_mj"] / kbit) if kbit else None,
        "mains_power_w": float(total["mains_j"] / measured_s),
        "bits_per_joule": float(1e3 * kbit / total["mains_j"]) if total["mains_j"] else None,
        "asleep_pct": percent(total["asleep_s"], measured_s * cells),
        "mean_cell_power_dbm": float(to_db(power_mw)) if power_mw else None,
        **{name: int(total[name]) for name in ("handovers", "ping_pongs", "handover_drops")},
        "messages_per_cell_s": float(total["messages"] / measured_s / cells),
        "signalling_kbps_per_cell": float(total["message_bits"] / 1e3 / measured_s / cells),
    }


def of_demands(total: Mapping[str, float], measured_s: float) -> dict[str, float]:
    """How far one direction's were met."""
    kbit, lacking_kbit = total["delivered_kbit"], total["lacking_kbit"]
    return {
        "unserved_pct": percent(total["unserved_s"], total["offered_s"]),
        "shortfall_pct": percent(lacking_kbit, lacking_kbit + kbit),
        "throughput_mbps": float(kbit / 1e3 / measured_s),
    }


def of_rates(
    kbit: float, rates: RateHistogram, measured_s: float, cells: int, bandwidth_mhz: float
) -> dict[str, float | None]:
    """One direction's. `bandwidth_mhz` is the nominal one, times its share of the time."""
    uncapped_mbps, p5_kbps = float(kbit / 1e3 / measured_s), rates.percentile_kbps(5)
    return {
        "uncapped_mbps": uncapped_mbps,
        "p5_throughput_kbps": p5_kbps,
        "jain_fairness": rates.jain_fairness(),
        "cell_bps_hz": uncapped_mbps / cells / bandwidth_mhz,
        "edge_bps_hz": None if p5_kbps is None else p5_kbps / 1e3 / bandwidth_mhz,
        "geomean_kbps": rates.geomean_kbps(),
    }


def percent(part: float, whole: float) -> float:
    """Sums of many small times round, which must not show as 1e-14 or as over 100."""
    return round(float(100 * part / whole), 10) + 0.0 if whole else 0.0
