"""From a run's totals to the figures that users read."""

from collections.abc import Mapping
from typing import Any

from ...models.fairness import RateHistogram
from ...models.units import to_db


def summarise(
    total: Mapping[str, float], rates: RateHistogram, measured_s: float, cells: int
) -> dict[str, Any]:
    """`total` has each of `probes.TOTALS`, summed over the cells."""
    kbit = total["delivered_kbit"]
    power_mw = total["energy_mj"] / measured_s / cells
    return {
        "connections": int(total["connections"]),
        "outages": int(total["outages"]),
        "outage_pct": _percent(total["outages"], total["connections"]),
        "blocked_pct": _percent(total["blocked"], total["connections"]),
        "dropped_pct": _percent(total["outages"] + total["handover_drops"], total["connections"]),
        "unserved_pct": _percent(total["unserved_s"], total["offered_s"]),
        "cell_outage_pct": _percent(total["congested_s"], measured_s * cells),
        "mean_users": float(total["user_s"] / measured_s),
        "throughput_mbps": float(total["delivered_kbit"] / 1e3 / measured_s),
        "uncapped_mbps": float(total["uncapped_kbit"] / 1e3 / measured_s),
        "p5_throughput_kbps": rates.percentile_kbps(5),
        "jain_fairness": rates.jain_fairness(),
        "energy_nj_per_bit": 1e3 * float(total["energy_mj"] / kbit) if kbit else None,
        "mean_cell_power_dbm": float(to_db(power_mw)) if power_mw else None,
        **{name: int(total[name]) for name in ("handovers", "ping_pongs", "handover_drops")},
        "messages_per_cell_s": float(total["messages"] / measured_s / cells),
        "signalling_kbps_per_cell": float(total["message_bits"] / 1e3 / measured_s / cells),
    }


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else 0.0
