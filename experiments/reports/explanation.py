"""`explain`: why a run's users were unserved, in plain sentences."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...models.support.errors import InputError
from ...models.support.printing import listed
from ...simulator.results.causes import CAUSES, by_cause
from ...simulator.results.result import Result, load_result
from ..figures.labels import BY_CAUSE, format_number
from ..figures.measured import measured_s
from ..figures.runs import subject_of

_WORST, _MOST_STEPS = 5, 6
_ENDINGS = {
    "completed": "It left at {end_s}.",
    "ongoing": "It was still connected when the run ended at {end_s}.",
    "outage": "It was dropped at {end_s}, after {outage_s} on end without its demand.",
    "handover_drop": "It was dropped in a handover at {end_s}: no cell would take it.",
    "blocked": "It was refused at once.",
}


class Explanation(str):
    """A prompt or a notebook shows it as lines of text."""

    def __repr__(self) -> str:
        return str(self)


def explain(result: Result | str | os.PathLike[str], user: int | None = None) -> str:
    """The story of one `user` of a run's `result` or folder, or else its worst users and cells."""
    run = result if isinstance(result, Result) else load_result(result)
    if not BY_CAUSE.keys() <= run.summary.keys():
        raise InputError(
            "these results are from before rrmsim found causes; run the scenario again"
        )
    return Explanation("\n".join(_overview(run) if user is None else _story(run, user)))


def _overview(run: Result) -> Iterator[str]:
    whole = run.summary["unserved_pct"]
    yield f"In {subject_of(run)}, {_number(whole)} % of the users' time was unserved."
    for name in sorted(BY_CAUSE, key=run.summary.__getitem__, reverse=True):
        if share := run.summary[name]:
            cause = BY_CAUSE[name]
            yield f"  {_number(share)} % by {cause}: the user {CAUSES[cause]}."
    if run.scenario.has_uplink:
        share = _number(run.summary["uplink_unserved_pct"])
        yield f"That is the downlink. In the uplink it was {share} %, whose causes are not found."
    lists = ("connections", "users", _worst_users), ("cells", "cells", _worst_cells)
    for trace, what, worst in lists if whole else ():
        yield ""
        yield from worst(run) if trace in run.traces else [_needs(trace, f"the worst {what}")]


def _worst_users(run: Result) -> Iterator[str]:
    worst = pd.DataFrame()
    for batch in run.traces.batches("connections"):
        batch = batch[(batch["wanted_until_s"] > run.scenario.warmup_s) & batch["cause"].notna()]
        batch = batch.assign(
            unserved_s=batch["wanted_until_s"] - batch["arrival_s"] - batch["served_s"]
        )
        worst = pd.concat([worst, batch]).nlargest(_WORST, "unserved_s")
    yield "The users that were unserved for longest in their whole stays (see --user):"
    for own in worst.itertuples():
        lost = "refused" if own.outcome == "blocked" else f"dropped at {_seconds(own.end_s)}"
        fate = f", and {lost}" * (own.outcome not in ("completed", "ongoing"))
        time = f"{_seconds(own.unserved_s)} of {_seconds(own.wanted_until_s - own.arrival_s)}"
        yield f"  User {own.user} in cell {own.cell}: {time}{fate}. The last cause was {own.cause}."


def _worst_cells(run: Result) -> Iterator[str]:
    causes = dict(zip(by_cause("users"), CAUSES, strict=True))
    parts = []
    for batch in run.traces.batches("cells"):
        user_s = batch.mul(measured_s(batch["time_s"], run.scenario), axis=0)
        parts.append(user_s.groupby(batch["cell"]).sum())
    cells = pd.concat(parts).groupby(level=0).sum()
    unserved = cells["unserved_users"]
    yield "The cells with the most unserved time:"
    for cell, own in unserved[unserved > 0].nlargest(_WORST).items():
        of_all, of_own = 100 * own / unserved.sum(), 100 * own / cells.loc[cell, "offered_users"]
        chief = causes[cells.loc[cell, list(causes)].idxmax()]
        shares = f"{of_all:.0f} % of it, and {_number(of_own)} % of its own users' time"
        yield f"  Cell {cell}: {shares}, mostly by {chief}."


def _story(run: Result, user: int) -> Iterator[str]:
    if "connections" not in run.traces:
        raise InputError(_needs("connections", "a user's story"))
    found, samples = _rows(run, "connections", user), _rows(run, "users", user)
    if found.empty:
        count = sum(map(len, run.traces.batches("connections")))
        raise InputError(f"there is no user {user}: this run had {count}, which count from 0")
    own = next(found.itertuples())
    wish = f"wanted {_rate(own.demand_kbps)}" if own.demand_kbps else "only sent"
    yield f"User {user} arrived at {_seconds(own.arrival_s)} in cell {own.first_cell}, and {wish}."
    if own.outcome != "blocked":
        yield _cells(own, samples)
        yield from _service(own, samples, _has_packets(run))
    outage_s = _seconds(run.scenario.traffic.outage_s)
    yield _ENDINGS[own.outcome].format(end_s=_seconds(own.end_s), outage_s=outage_s)
    if own.wanted_until_s > own.end_s:
        why = f": it {CAUSES[own.cause]}" * (own.cause not in set(samples["cause"]))
        yield f"So it was unserved until {_seconds(own.wanted_until_s)}, by {own.cause}{why}."
    if "users" not in run.traces:
        yield _needs("users", "its SINR, and when each thing happened")
    elif own.outcome != "blocked" and not _shows_all(own, samples):
        period = _seconds(run.scenario.probes.period_s)
        yield f"Samples every {period} miss part of this. To see more, lower probes.period_s."


def _cells(own: Any, samples: pd.DataFrame) -> str:
    place = f"at ({own.x_m:.0f}, {own.y_m:.0f}) m"
    if not own.handovers:
        return f"It had no handover, and was last {place}."
    steps = [
        f"to cell {row.cell} by {_seconds(row.time_s)}"
        for row in _handovers(own, samples).itertuples()
    ]
    seen = f" ({listed(steps, _MOST_STEPS)})" * bool(steps)
    count = "one handover" if own.handovers == 1 else f"{own.handovers} handovers"
    return f"It had {count}{seen}, and was last in cell {own.cell}, {place}."


def _has_packets(run: Result) -> bool:
    return bool(run.summary.get("packets"))


def _service(own: Any, samples: pd.DataFrame, has_packets: bool) -> Iterator[str]:
    if not np.isnan(sent_kbps := getattr(own, "uplink_kbps", np.nan)):
        yield f"It sent {_rate(sent_kbps)} on average. Whether that was enough is not kept."
    if not own.demand_kbps:
        return
    yield f"It received {_rate(own.uncapped_kbps)} on average{_sinr(samples)}."
    connected_s = own.end_s - own.arrival_s
    if pd.isna(own.cause) or connected_s - own.served_s < 1e-7:
        yield "It had its demand all the time that it was connected."
        return
    below = f"{_seconds(connected_s - own.served_s)} of {_seconds(connected_s)}"
    yield f"It was below its demand{', or had a packet late or lost,' * has_packets} for {below}."
    causes = samples.groupby("cause")
    for cause, rows in sorted(causes, key=lambda group: -len(group[1])):
        first, last = map(_seconds, rows["time_s"].iloc[[0, -1]])
        when = f"In {len(rows)} samples from {first} to {last}" if first != last else f"At {first}"
        got = f"it had {_rate(rows['throughput_kbps'].mean())}{_sinr(rows)}"
        yield f"  {when}, {got}."
        if rows["throughput_kbps"].mean() >= own.demand_kbps and not has_packets:
            yield "  That is at those instants. Its means over their windows were lower."
        yield f"  The cause was {cause}: it {CAUSES[cause]}."
    if own.cause not in causes.groups and own.wanted_until_s <= own.end_s:
        yield f"  The last cause was {own.cause}: it {CAUSES[own.cause]}."


def _handovers(own: Any, samples: pd.DataFrame) -> pd.DataFrame:
    return samples[samples["cell"] != samples["cell"].shift(fill_value=own.first_cell)]


def _shows_all(own: Any, samples: pd.DataFrame) -> bool:
    shows_why = (
        pd.isna(own.cause) or own.outcome == "handover_drop" or own.cause in set(samples["cause"])
    )
    return bool(len(samples) and shows_why and len(_handovers(own, samples)) >= own.handovers)


def _sinr(samples: pd.DataFrame) -> str:
    if (sinr_db := samples["sinr_db"].dropna()).empty:
        return ", and no grant" if len(samples) else ""
    low, middle, high = (f"{value:z.1f}" for value in sinr_db.quantile([0, 0.5, 1]))
    return f", at a median SINR of {middle} dB" + f" (from {low} to {high})" * (low != high)


def _rows(run: Result, trace: str, user: int) -> pd.DataFrame:
    batches = run.traces.batches(trace) if trace in run.traces else ()
    found = [batch[batch["user"] == user] for batch in batches if len(batch)]
    empty = pd.DataFrame(columns=["time_s", "cell", "sinr_db", "cause"])
    return pd.concat(found) if found else empty


def _needs(trace: str, what: str) -> str:
    return f"For {what}, run again with '{trace}' in probes.traces."


def _number(value: float) -> str:
    return format_number(float(f"{value:.3g}"))


def _seconds(time_s: float) -> str:
    return f"{round(time_s, 1 if time_s >= 10 else 3) or time_s:g} s"


def _rate(kbps: float) -> str:
    rate, unit = (kbps / 1e3, "Mbit/s") if kbps >= 1e4 else (float(kbps), "kbit/s")
    return f"{format_number(rate)} {unit}"
