"""From a scenario's flows to each user's packets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....models import packet_traffic
from ....models.packet_traffic import Batches
from ...inputs.readers.packet_trace import PacketTrace, read_packet_trace
from ...inputs.tables.findings import Findings
from ...scenario.keys.flows import Flow
from ...scenario.schema import Scenario
from ..streams import Purpose, stream


class Bearer(NamedTuple):
    """One of a user's flows."""

    flow: Flow
    index_in_scenario: int  # among `Traffic.flows`
    nth: int  # of its user's, the downlink's first, whose packets an uplink thus leaves alone
    demand_kbps: float


class Sources:
    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self._seed, self._in_slots = scenario.seed, scenario.mode == "slots"
        flows = scenario.traffic.flows if self._in_slots else []  # Fluid mode has no packets.
        self.flows = flows
        self.slices = list(scenario.slices) if self._in_slots else []
        self.one_file_each = any(flow.is_one_file for flow in flows)  # of the background's users
        self._index = {id(flow): index for index, flow in enumerate(flows)}
        if any(1e3 * (flow.budget_ms or np.inf) < scenario.latency_us for flow in flows):
            latency = f"slots.latency_ms ({scenario.latency_us / 1e3:g} ms)"
            findings.warn(f"a flow's delay budget is under {latency}, so all its packets are late")
        self._traces: dict[int, PacketTrace] = {}  # by the flow's id
        read: dict[str, PacketTrace] = {}
        for flow in flows:
            if flow.kind == "trace":
                if (keys := flow.model_dump_json(exclude={"offset_s"})) not in read:
                    read[keys] = read_packet_trace(
                        flow, findings.about("traffic.flow", str(flow.path))
                    )
                self._traces[id(flow)] = read[keys]

    def bearers(self, flows: Sequence[Flow], demand_kbps: float) -> list[Bearer]:
        """A flow demands its own rate, or else that demand. In fluid mode a user has just one."""
        if not self._in_slots:
            return [Bearer(flows[0], 0, 0, demand_kbps)]
        own = sorted(flows, key=lambda flow: flow.uplink)
        return [
            Bearer(flow, self._index.get(id(flow), 0), nth, self.mean_kbps(flow) or demand_kbps)
            for nth, flow in enumerate(own)
        ]

    def mean_kbps(self, flow: Flow) -> float | None:
        """The rate of a flow that has one of its own."""
        match flow.kind if self._in_slots else None:
            case "poisson" if flow.packets_per_s:
                return 8e-3 * flow.packet_bytes * flow.packets_per_s
            case "voip":
                return packet_traffic.VOIP_KBPS
            case "xr":
                return 1e3 * flow.rate_mbps
            case "trace":
                _, size_bytes, period_s = self._traces[id(flow)]
                return 8e-3 * float(size_bytes.sum()) / period_s
        return None

    def mean_packet(self, flow: Flow, demand_kbps: float) -> tuple[float, float]:
        """A user's packets a second, and their mean size in bytes. A full buffer has none."""
        match flow.kind:
            case "poisson":
                per_s = flow.packets_per_s or demand_kbps / (8e-3 * flow.packet_bytes)
                return per_s, flow.packet_bytes
            case "ftp":
                return flow.files_per_s, flow.file_bytes
            case "voip":
                per_s = packet_traffic.VOIP_PER_S
            case "xr":
                per_s = flow.frames_per_s
            case "trace":
                time_s, _, period_s = self._traces[id(flow)]
                per_s = len(time_s) / period_s
            case _:
                return 0.0, 1.0
        return per_s, max((self.mean_kbps(flow) or 0) / 8e-3 / per_s, 1.0)

    def batches(self, flow: Flow, user: int, demand_kbps: float, nth: int = 0) -> Batches:
        """Of the user's `nth` flow, timed from its arrival. Each call gives the same packets."""
        rng = stream(self._seed, Purpose.PACKETS, *((user, nth) if nth else (user,)))
        match flow.kind:
            case "poisson":
                per_s = self.mean_packet(flow, demand_kbps)[0]
                return packet_traffic.poisson(rng, per_s, flow.packet_bytes)
            case "ftp" if flow.is_one_file:
                return iter([(np.zeros(1), np.full(1, float(flow.file_bytes)))])
            case "ftp":
                return packet_traffic.poisson(rng, flow.files_per_s, flow.file_bytes)
            case "voip":
                return packet_traffic.voip(rng)
            case "xr":
                return packet_traffic.xr_video(rng, flow.rate_mbps, flow.frames_per_s)
            case "trace":
                time_s, size_bytes, period_s = self._traces[id(flow)]
                anywhere_s = rng.random() * period_s
                offset_s = anywhere_s if flow.offset_s is None else flow.offset_s
                return packet_traffic.replay(time_s, size_bytes, offset_s, period_s)
        return iter(())
