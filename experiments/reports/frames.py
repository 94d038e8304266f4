"""What a replay shows of a run: its map, and its users and cells in each *frame* of time."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...models.support.arrays import Floats
from ...models.support.hashing import GOLDEN
from ...simulator.results.causes import CAUSES, by_cause
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from ..figures.causes import CAUSE_COLOURS, users_by_cause
from ..figures.maps import regions, survey

# These bound the page's size, and the time that a browser takes for a frame.
_MOST_FRAMES, _FEW_FRAMES = 300, 60
_USERS_IN_A_FRAME, _USERS_IN_ALL, _CELLS_IN_ALL = 2000, 120_000, 50_000
_CHART_POINTS = 600
_OF_USERS = ["user", "cell", "x_m", "y_m", "throughput_kbps", "sinr_db", "demand_kbps", "cause"]
_OF_CELLS = ["offered_users", "unserved_users", "power_mw", "asleep", "throughput_mbps", "cause"]
_SHOWN_BY = {
    "users": "users",
    "connections": "refused and dropped users",
    "cells": "cells' state",
    "network": "chart",
}
_CODES = {cause: code for code, cause in enumerate(CAUSES)}


def frames_of(result: Result) -> dict[str, Any]:
    """As JSON for `replay.js`. It needs the trace `users` or `cells`."""
    deployment, traces = Deployment(result.scenario), result.traces
    network = traces.get("network")
    peak = network["offered_users"].max() if network is not None else result.summary["mean_users"]
    samples_us = _samples_us(result)
    most = np.clip(_USERS_IN_ALL // max(peak, 1), _FEW_FRAMES, _MOST_FRAMES)
    most = min(most, max(_CELLS_IN_ALL // deployment.cells, 2))
    step, share = int(-(-len(samples_us) // most)), min(_USERS_IN_A_FRAME / max(peak, 1), 1.0)
    times_us = samples_us[::-1][::step][::-1]
    users, cells = _users(result, times_us, share), _cells(result, times_us)
    return {
        "times_s": (times_us / 1e6).tolist(),
        "causes": [[cause, CAUSE_COLOURS[cause], words] for cause, words in CAUSES.items()],
        "users": _packed(users, [*_OF_USERS, "lost"]),
        "first_user": users["frame"].searchsorted(range(len(times_us) + 1)).tolist(),
        "cells": _packed(cells, _OF_CELLS),
        "chart": {} if network is None else _chart(network),
        "notes": _notes(result, step, share),
        **_map(deployment),
    }


def _samples_us(result: Result) -> Floats:
    """Each period's, and one as the run ends."""
    scenario = result.scenario
    period_us, end_us = round(scenario.probes.period_s * 1e6), round(scenario.duration_s * 1e6)
    return np.append(np.arange(period_us, end_us, period_us), end_us)


def _rows_at(result: Result, trace: str, times_us: Floats, share: float = 1.0) -> pd.DataFrame:
    kept = [pd.DataFrame({"frame": np.zeros(0, int)})]
    for batch in result.traces.batches(trace) if trace in result.traces else ():
        if len(batch):
            frame = pd.Index(times_us).get_indexer((batch["time_s"] * 1e6).round())
            kept.append(batch.assign(frame=frame)[(frame >= 0) & _is_shown(batch, share)])
    return pd.concat(kept, ignore_index=True)


def _is_shown(rows: pd.DataFrame, share: float) -> Any:
    """The same users in every frame, whatever becomes of them."""
    return share == 1 or (rows["user"].to_numpy() * GOLDEN % 1 < share)


def _users(result: Result, times_us: Floats, share: float) -> pd.DataFrame:
    """One that was refused or dropped stays in its place for as long as it wants service."""
    users = _rows_at(result, "users", times_us, share).reindex(columns=["frame", *_OF_USERS])
    parts, times_s = [users.assign(lost=0)], times_us / 1e6
    for batch in (
        result.traces.batches("connections")
        if len(users) and "connections" in result.traces
        else ()
    ):
        demand_kbps = users["user"].map(batch.set_index("user")["demand_kbps"])
        parts[0]["demand_kbps"] = parts[0]["demand_kbps"].fillna(demand_kbps)
        if "wanted_until_s" in batch:  # Older results lack it.
            own = batch[(batch["wanted_until_s"] > batch["end_s"]) & _is_shown(batch, share)]
            first, stop = (
                times_s.searchsorted(own[c], "right") for c in ("end_s", "wanted_until_s")
            )
            lost = own.assign(frame=list(map(range, first, stop)))[first < stop].explode("frame")
            parts.append(lost.reindex(columns=users.columns).assign(lost=1, throughput_kbps=0))
    return pd.concat(parts).astype({"frame": int}).sort_values("frame", kind="stable")


def _cells(result: Result, times_us: Floats) -> pd.DataFrame:
    """With each one's greatest cause."""
    cells = _rows_at(result, "cells", times_us)
    parts = cells.reindex(columns=list(by_cause("users"))).fillna(0).to_numpy()
    return cells.assign(
        cause=np.where(parts.any(axis=1), np.array([*CAUSES])[parts.argmax(axis=1)], "")
    )


def _chart(network: pd.DataFrame) -> dict[str, Any]:
    users = users_by_cause(network, _CHART_POINTS).round(3)
    steps = [[name, [own.iloc[0], *own]] for name, own in users.items() if own.any()]
    return {"times_s": [0, *users.index], "users": steps}


def _map(deployment: Deployment) -> dict[str, Any]:
    coverage = survey(deployment, shadowed=False)  # Users are easier to see among clean borders.
    region = np.where(coverage.server < 0, -1, regions(deployment, coverage))
    tiers = deployment.tier if deployment.tiers[1:] else []
    return {
        "x_m": coverage.x_m[0].tolist(),
        "y_m": coverage.y_m[:, 0].tolist(),
        "region": _floats(region),
        "sites_m": _floats(deployment.sites_m),
        "names": [str(name) for name in deployment.layout.names],
        "tiers": [str(tier) for tier in tiers],
    }


def _notes(result: Result, step: int, share: float) -> list[str]:
    notes = [
        f"For its {what}, run again with '{trace}' in probes.traces."
        for trace, what in _SHOWN_BY.items()
        if trace not in result.traces
    ]
    if step > 1:
        every_s = step * result.scenario.probes.period_s
        notes.append(f"This long run is thinned out to one sample in {step}, every {every_s:g} s.")
    if share < 1:
        notes.append(f"The users are thinned out: the map shows {100 * share:.2g} % of them.")
    if "unserved_link_pct" not in result.summary:
        notes.append("These results are from before rrmsim found causes, so all users look served.")
    if result.scenario.has_uplink:
        notes.append("It shows the downlink.")
    return notes


def _packed(rows: pd.DataFrame, columns: list[str]) -> dict[str, str]:
    table = rows.reindex(columns=columns)
    table["cause"] = table["cause"].map(_CODES)
    return {name: _floats(table[name].to_numpy(float)) for name in columns}


def _floats(values: ArrayLike) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()
