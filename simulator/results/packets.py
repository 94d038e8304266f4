"""What became of packets, summed up in constant memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models.support.arrays import Bools, Floats, Records
from ..scenario.keys.flows import Flow
from .traces import Trace

DELIVERED, LOST, UNFINISHED = 1, 2, 3  # The last was under way when its user or the run ended.
_FIELDS = "user", "cell", "flow", "arrival_us", "bits", "fate", "end_us", "received_bits"
FATE = np.dtype([(name, np.int64) for name in _FIELDS])
# A user is satisfied with at most this share of late packets: ITU-R M.2135 and 3GPP TR 38.838.
_TOLERATED = {"voip": 0.02, "xr": 0.01}
_QUANTILES = (np.arange(200) + 0.5) / 200


class Histogram:
    """Percentiles to 0.1 % of any number of positive values."""

    _LEAST, _STEP, _BINS = 1e-3, np.log(1.002), 14_000

    def __init__(self) -> None:
        self.counts, self.total = np.zeros(self._BINS, np.int64), 0.0

    def add(self, values: Floats) -> None:
        bins = np.log(np.maximum(values / self._LEAST, 1)) / self._STEP
        np.add.at(self.counts, np.minimum(bins.round().astype(int), self._BINS - 1), 1)
        self.total += float(values.sum())

    def quantiles(self, levels: Floats) -> Floats:
        bins = self.counts.cumsum().searchsorted(levels * self.counts.sum())
        return np.asarray(self._LEAST * np.exp(self._STEP * bins) * (bins > 0))

    def percentile(self, percent: float) -> float | None:
        return float(self.quantiles(np.array(percent / 100))) if self.counts.any() else None

    def mean(self) -> float | None:
        return self.total / int(self.counts.sum()) if self.counts.any() else None


class _Tally:
    """Of one kind of flow, or of all."""

    def __init__(self) -> None:
        self.delay_ms = Histogram()
        self.packets = self.lost = self.undelivered = self.due = self.late = 0
        self.users = self.satisfied = 0

    def add(self, fate: Any, age_ms: Floats, due: Bools, late: Bools) -> None:
        # One that still waits counts with its age, or it would pay to leave the slow ones waiting.
        self.delay_ms.add(age_ms[fate != LOST])
        self.packets += len(fate)
        self.lost += int((fate == LOST).sum())
        self.undelivered += int((fate != DELIVERED).sum())
        self.due += int(due.sum())
        self.late += int(late.sum())

    def summary(self) -> dict[str, Any]:
        return {
            "packets": self.packets,
            "delay_mean_ms": self.delay_ms.mean(),
            "delay_p50_ms": self.delay_ms.percentile(50),
            "delay_p95_ms": self.delay_ms.percentile(95),
            "lost_pct": 100 * self.lost / self.packets if self.packets else None,
            "undelivered_pct": 100 * self.undelivered / self.packets if self.packets else None,
            "late_pct": 100 * self.late / self.due if self.due else None,
            "satisfied_pct": 100 * self.satisfied / self.users if self.users else None,
        }


class PacketStatistics:
    """Only packets that arrive after the warm-up count. The trace has them all."""

    def __init__(self, flows: Sequence[Flow], warmup_us: int, trace: Trace | None) -> None:
        self._warmup_us, self._trace = warmup_us, trace
        self._kinds = np.array([flow.kind for flow in flows])
        self._budget_ms = np.array([flow.budget_ms or np.inf for flow in flows])
        kinds = dict.fromkeys(flow.kind for flow in flows if flow.kind != "full-buffer")
        self._all = _Tally()
        self._by_kind: dict[str, _Tally] = {kind: _Tally() for kind in kinds}
        self._perceived_mbps = Histogram()
        self._of_user: dict[int, tuple[int, int]] = {}  # its packets that were due, and late

    def add(self, packets: Records) -> None:
        """Finished packets, with the fields of FATE."""
        if self._trace:
            self._write(self._trace, packets[np.lexsort((packets["user"], packets["arrival_us"]))])
        packets = packets[packets["arrival_us"] >= self._warmup_us]
        fate, kinds = packets["fate"], self._kinds[packets["flow"]]
        age_ms = (packets["end_us"] - packets["arrival_us"]) / 1e3
        budget_ms = self._budget_ms[packets["flow"]]
        late = ((fate == LOST) | (age_ms > budget_ms)) & (budget_ms < np.inf)
        due = late | ((fate == DELIVERED) & (budget_ms < np.inf))
        self._all.add(fate, age_ms, due, late)
        for kind, tally in self._by_kind.items():
            own = kinds == kind
            tally.add(fate[own], age_ms[own], due[own], late[own])
        # An unfinished file counts by its part so far, or slow files would be left out.
        files = (kinds == "ftp") & ((age_ms > 0) | (fate != UNFINISHED))
        self._perceived_mbps.add(packets["received_bits"][files] / 1e3 / age_ms[files].clip(1e-3))
        judged = due & np.isin(kinds, list(_TOLERATED))
        users, which, counts = np.unique(
            packets["user"][judged], return_inverse=True, return_counts=True
        )
        for user, more, more_late in zip(
            users.tolist(), counts, np.bincount(which, late[judged]), strict=True
        ):
            before = self._of_user.get(user, (0, 0))
            self._of_user[user] = before[0] + more, before[1] + more_late

    def end_user(self, user: int, kind: str) -> None:
        """Call this once all of its packets have been added."""
        if user in self._of_user:
            due, late = self._of_user.pop(user)
            for tally in (self._all, self._by_kind[kind]):
                tally.users += 1
                tally.satisfied += bool(late <= _TOLERATED[kind] * due)

    def summary(self) -> dict[str, Any]:
        """Results for each kind of flow are added where there are several, under its name."""
        found = self._all.summary()
        found["perceived_mbps"] = self._perceived_mbps.mean()
        found["perceived_p5_mbps"] = self._perceived_mbps.percentile(5)
        for kind, tally in self._by_kind.items() if len(self._by_kind) > 1 else ():
            found |= {f"{kind}_{key}": value for key, value in tally.summary().items()}
        return found

    def write_delays(self, trace: Trace) -> None:
        """The quantiles of the delays that the summary counts, for each kind of flow."""
        for kind, tally in self._by_kind.items():
            if tally.delay_ms.counts.any():
                trace.add(
                    {
                        "flow": kind,
                        "quantile": _QUANTILES,
                        "delay_ms": tally.delay_ms.quantiles(_QUANTILES),
                    }
                )

    def _write(self, trace: Trace, packets: Records) -> None:
        delay_ms = (packets["end_us"] - packets["arrival_us"]) / 1e3
        trace.add(
            {
                "user": packets["user"].copy(),
                "cell": packets["cell"].copy(),
                "arrival_s": packets["arrival_us"] / 1e6,
                "bytes": packets["bits"] // 8,
                "delay_ms": np.where(packets["fate"] == DELIVERED, delay_ms, np.nan),
                "flow": self._kinds[packets["flow"]],
            }
        )
