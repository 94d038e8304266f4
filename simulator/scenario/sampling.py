"""How finely fading is sampled in time and in frequency. Both steps follow from the channel."""

import math

import numpy as np

from ...models.arrays import Floats
from ...models.standards import SUBCARRIERS
from .schema import Scenario

STEP_CYCLES = 0.02  # Doppler × step in time
STEP_TURNS = 0.15  # delay spread × step in frequency
LONGEST_STEP_US = 10_000
_BLOCK_KHZ = 180.0  # without a standard


def shortest_step_us(scenario: Scenario) -> int:
    """A slot. Fluid mode without a standard has none, and takes LTE's."""
    return scenario.slot_us if scenario.mode == "slots" or scenario.radio.standard else 1000


def fading_step_us(scenario: Scenario, doppler_hz: float) -> int:
    """The time for which the fading of a user with this Doppler stands still."""
    if step_ms := scenario.channel.fading_step_ms:
        return round(1e3 * step_ms)
    slot_us = shortest_step_us(scenario)
    step_us = min(1e6 * STEP_CYCLES / max(doppler_hz, 1e-9), LONGEST_STEP_US)
    return max(int(step_us / slot_us), 1) * slot_us


def widest_subchannel(scenario: Scenario) -> tuple[float, int]:
    """Its width in kHz, and its resource blocks."""
    radio = scenario.radio
    if not radio.standard:
        return radio.subchannel_khz, max(int(radio.subchannel_khz / _BLOCK_KHZ), 1)
    blocks = radio.group_blocks[0]
    return blocks * SUBCARRIERS * radio.subcarrier_khz, blocks


def samples_per_subchannel(scenario: Scenario) -> int:
    channel, (width_khz, blocks) = scenario.channel, widest_subchannel(scenario)
    per_khz = 1e-6 * channel.delay_spread_ns / STEP_TURNS
    needed = width_khz / channel.fading_step_khz if channel.fading_step_khz else width_khz * per_khz
    return min(max(math.ceil(round(needed, 9)), 1), blocks) if channel.fading else 1


def sample_shares(scenario: Scenario) -> Floats:
    """[subchannel, sample] the share of a subchannel that each stands for.

    Samples are evenly spaced, so the last ones of a short subchannel stand for nothing.
    """
    radio, samples = scenario.radio, samples_per_subchannel(scenario)
    widths = np.array(radio.group_blocks if radio.standard else [1] * radio.subchannels)
    covered = np.clip(widths[:, None] * samples / widths[0] - np.arange(samples), 0, 1)
    return np.asarray(covered / covered.sum(axis=1, keepdims=True))
