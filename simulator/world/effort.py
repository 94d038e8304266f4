"""The CPU time and memory that a run will take, as far as they can be told beforehand.

The costs are in µs. They are rough values, set from profiles on the benchmark's machine.
Network strategies, plugins, compiling and figures come on top.
"""

import numpy as np

from ..scenario.limits import cell_links, is_tiled
from ..scenario.sampling import Sampling
from .deployment import Deployment
from .propagation.channels import ENVIRONMENTS
from .traffic.user_drops import DRAWS_TO_TELL

_PROGRAM_GB = 0.25
_ARRIVAL_US, _CELL_US, _DECISION_US, _PACKET_US = 300, 400, 25, 0.5
_TRIED_FOR_EACH = 4  # places, where each cell has its own number of users


def estimate(deployment: Deployment, decisions_per_s: float) -> dict[str, float]:
    """`decisions_per_s` are those of all cell schedulers, by their timers."""
    scenario, (users, state_gb) = deployment.scenario, deployment.size
    tried = _TRIED_FOR_EACH if scenario.traffic.arrivals == "replacement" else 1
    user_us = _ARRIVAL_US + (tried + is_tiled(scenario, deployment.cells)) * _place_us(deployment)
    decision_us = _DECISION_US * (1 + (deployment.cells > 500))  # Then they miss the caches.
    settling = scenario.cqi.settling_rounds * (decisions_per_s > 0)
    start_us = users * user_us + deployment.cells * (_CELL_US + settling * decision_us)
    if scenario.layout.sites and tried > 1:  # Among real sites, some cover next to nothing.
        start_us += deployment.cells * DRAWS_TO_TELL * _place_us(deployment)
    second_us = users / scenario.traffic.holding_s * user_us + decisions_per_s * decision_us
    second_us += _slots_us(deployment) if scenario.mode == "slots" else _fluid_us(deployment)
    second_us += deployment.packet_load.per_s * _PACKET_US
    if scenario.has_movement:
        second_us += 1e3 / deployment.movement_step_ms * users * (20 + _place_us(deployment))
    found = {
        "start_cpu_s": 1e-6 * start_us,
        "run_cpu_s": 1e-6 * second_us * scenario.duration_s,
        "memory_gb": _PROGRAM_GB + state_gb,
    }
    return {name: float(f"{value:.2g}") for name, value in found.items()}


def _place_us(deployment: Deployment) -> float:
    """For the gains at one point."""
    links = len(next(deployment.heard(deployment.sites_m[:1])).cells)
    channel = deployment.scenario.channel
    sectors = bool(np.isfinite(deployment.layout.azimuth_deg).any())
    link_us = 0.1 + 0.2 * sectors + 0.2 * (channel.model in ENVIRONMENTS) + channel.angular_spread
    return 10 + links * link_us


def _fluid_us(deployment: Deployment) -> float:
    """For a second of reports and of fading."""
    scenario, users = deployment.scenario, deployment.size.users
    sampling, subchannels = Sampling.of(scenario), scenario.radio.subchannels
    reports_us = 1e3 / scenario.cqi.period_ms * (5 + 0.004 * users * subchannels)
    link_us = 0.05 + 0.005 * subchannels * sampling.per_subchannel()
    step_us = users * cell_links(scenario, deployment.cells) * link_us * scenario.channel.fading
    return reports_us + 1e6 / sampling.step_us(scenario.channel.doppler_hz) * step_us


def _slots_us(deployment: Deployment) -> float:
    """For a second of slots and of reports, in both directions."""
    scenario, users, cells = deployment.scenario, deployment.size.users, deployment.cells
    subchannels, links = scenario.radio.subchannels, cell_links(scenario, cells)
    samples = subchannels * Sampling.of(scenario).per_subchannel()
    entries = max(own.ports for own in scenario.arrays) * scenario.mimo.user_antennas
    sample_us = 0.05 + 0.06 * scenario.channel.fading + scenario.has_mimo * (1 + 0.06 * entries)
    slot_us = 0.04 * users + cells * (samples * sample_us + 0.02 * links)
    report_us = 50 + users * (0.25 * samples * sample_us + 0.015 * links)
    each_way_us = 1e6 / scenario.slot_us * slot_us + 1e3 / scenario.cqi.period_ms * report_us
    return each_way_us * (1 + 0.7 * scenario.has_uplink)
