"""Slot mode against closed forms and finer steps. Each gives the expected figure, and one run's."""

from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import expit, logit

from ....models.link.throughput import WIMAX_MCS
from ....models.units import from_db, thermal_noise_mw, to_db
from ....schedulers import Allocation, Cell
from ....simulator import run
from .ns3 import at_snr

_SLOT_BYTES = 2196  # on 24 resource blocks at the highest MCS
_LATENCY_MS = 3


def _plain_cell(snr_db: float, users: int, **more: Any) -> dict[str, Any]:
    """One cell without a standard, whose rates are in proportion to the subchannels given."""
    loss_db = 20 - to_db(thermal_noise_mw(8 * 312.5e3, 9)) - snr_db
    return {
        "mode": "slots",
        "layout": {"rows": 1, "columns": 1},
        "link.outer_loop": False,
        "channel": {
            "loss_at_1m_db": float(loss_db),
            "exponent": 0,
            "shadowing_db": 0,
            "wall_loss_db": 0,
        },
        "traffic": {"users_per_cell": users, "holding_s": 1e9, "outage_s": 1e9},
        "cqi.period_ms": 1000,
        "probes.traces": [],
        **more,
    }


def md1_delay_ms(load: float, seed: int, duration_s: float) -> tuple[float, float]:
    """Pollaczek and Khinchine, for packets of four slots, and half a slot until the next one."""
    service_ms = 4
    flow = {
        "kind": "poisson",
        "packet_bytes": service_ms * _SLOT_BYTES,
        "packets_per_s": 1e3 * load / service_ms,
    }
    overrides = at_snr(40) | {"duration_s": duration_s, "traffic.flow": flow, "probes.traces": []}
    ours_ms = run("enterprise", "round-robin", seed=seed, overrides=overrides).summary[
        "delay_mean_ms"
    ]
    return load * service_ms / (2 * (1 - load)) + 0.5 + service_ms - 1 + _LATENCY_MS, ours_ms


def file_time_ms(load: float, seed: int, duration_s: float) -> tuple[float, float]:
    """Processor sharing: FTP model 1 under round robin."""
    file_bytes = 100_000
    service_ms = 8 * file_bytes / (8 * 187.2 * WIMAX_MCS[-1][1])
    flow = {
        "kind": "ftp",
        "model": 1,
        "file_bytes": file_bytes,
        "files_per_s": 1e3 * load / service_ms,
    }
    overrides = _plain_cell(40, 0, duration_s=duration_s) | {"traffic.flow": flow}
    ours_ms = run("enterprise", "round-robin", seed=seed, overrides=overrides).summary[
        "delay_mean_ms"
    ]
    return service_ms / (1 - load) + _LATENCY_MS, ours_ms


def harq_share(
    under_db: float, seed: int, duration_s: float, combining: str = "chase"
) -> tuple[float, float]:
    """The share of the rate that gets through so far under the threshold, in up to four tries."""
    threshold_db, bits = WIMAX_MCS[3]

    def fixed(cell: Cell) -> Allocation:
        return cell.allocate(1.0, mcs=4)

    overrides = _plain_cell(threshold_db - under_db, 1, duration_s=duration_s)
    overrides["slots.combining"] = combining
    mbps = run("enterprise", fixed, seed=seed, overrides=overrides).summary["uncapped_mbps"]
    tries, sinr = np.arange(1.0, 5), from_db(-under_db) * (2**bits - 1)  # less the gap
    # The n-th try has n times the energy, or n times the information.
    worth = tries * sinr if combining == "chase" else (1 + sinr) ** tries - 1
    over_db = to_db(worth / (2**bits - 1))
    still_failing = np.cumprod(expit(logit(0.1) - logit(0.9) * over_db))
    return (1 - still_failing[-1]) / (1 + still_failing[:-1].sum()), mbps / (8 * 0.1872 * bits)


def diversity_gain(users: int, seed: int, duration_s: float) -> tuple[float, float]:
    """Proportional fair over round robin: Shannon's rate at the best of alike users' SNRs."""
    snr_db = 10.0

    def mean_bits(count: int) -> float:
        def at(x: float) -> float:
            density = count * np.exp(-x) * (1 - np.exp(-x)) ** (count - 1)
            return float(np.log2(1 + from_db(snr_db) * x) * density)

        return float(quad(at, 0, 40)[0])

    overrides = _plain_cell(snr_db, users, duration_s=duration_s) | {
        "radio": {"subchannels": 1, "subchannel_khz": 2500},
        "link.model": "shannon",
        "channel.fading": True,
        "channel.doppler_hz": 20,
        "channel.delay_spread_ns": 0,
        "cqi": {"period_ms": 1, "delay_ms": 0, "averaging": 1},
    }
    fair, even = (
        run("enterprise", scheduler, seed=seed, overrides=overrides).summary["uncapped_mbps"]
        for scheduler in ("proportional-fair(window_s=5)", "round-robin")
    )
    return mean_bits(users) / mean_bits(1), fair / even


def against_each_slot(doppler_hz: float, seed: int, duration_s: float) -> tuple[float, float]:
    """Throughput with the default step of fading, over that with a step of one slot."""
    overrides = {"duration_s": duration_s, "warmup_s": duration_s / 3, "layout.cells": 3}
    overrides |= {"channel.doppler_hz": doppler_hz, "cqi.period_ms": 10, "cqi.delay_ms": 2}
    return 1.0, _over_finer("lte-full-buffer", seed, overrides, {"channel.fading_step_ms": 1})


def against_each_block(spread_ns: float, seed: int, duration_s: float) -> tuple[float, float]:
    """Likewise over that with a sample in each resource block, on NR's groups of 5.76 MHz."""
    overrides = _plain_cell(20, 10, duration_s=duration_s, scheduler="proportional-fair") | {
        "radio": {"standard": "nr", "bandwidth_mhz": 100},
        "link.outer_loop": True,
        "channel.fading": True,
        "channel.doppler_hz": 11,
        "channel.delay_spread_ns": spread_ns,
        "cqi": {"period_ms": 2, "delay_ms": 1, "averaging": 1},
    }
    return 1.0, _over_finer("enterprise", seed, overrides, {"channel.fading_step_khz": 360})


def _over_finer(preset: str, seed: int, keys: dict[str, Any], finer: dict[str, Any]) -> float:
    usual, fine = (run(preset, seed=seed, overrides=keys | own).summary for own in ({}, finer))
    return float(usual["uncapped_mbps"] / fine["uncapped_mbps"])


def outer_loop_errors_pct(preset: str, seed: int, duration_s: float) -> tuple[float, float]:
    overrides = {
        "duration_s": duration_s,
        "warmup_s": duration_s / 4,
        "traffic.flow": "full-buffer",
    }
    return 10.0, run(preset, seed=seed, overrides=overrides).summary["block_error_pct"]


def against_fluid(outer_loop: bool, seed: int, duration_s: float) -> tuple[float, float]:
    """Slot mode's throughput over fluid mode's, with full buffers on `lte-macro` without fading."""
    overrides = {
        "duration_s": duration_s,
        "channel.fading": False,
        "link.outer_loop": outer_loop,
        "traffic": {"flow": "full-buffer", "outage_s": 1e9},
        "probes.traces": [],
    }
    slots, fluid = (
        run(
            "lte-macro", "round-robin(margin_db=0)", seed=seed, overrides=overrides | {"mode": mode}
        )
        for mode in ("slots", "fluid")
    )
    return 1.0, slots.summary["uncapped_mbps"] / fluid.summary["uncapped_mbps"]
