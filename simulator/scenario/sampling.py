"""How finely fading is sampled in time and in frequency. Both steps follow from the channel."""

import math
from typing import NamedTuple

import numpy as np

from ...models.link.standards import SUBCARRIERS
from ...models.support.arrays import Floats
from .keys.channel import Channel
from .keys.radio import Radio
from .schema import Scenario

STEP_CYCLES = 0.02  # Doppler × step in time
STEP_TURNS = 0.15  # delay spread × step in frequency
LONGEST_STEP_US = 10_000
_BLOCK_KHZ = 180.0  # without a standard


class Sampling(NamedTuple):
    channel: Channel
    radio: Radio
    slot_us: int  # the shortest step

    @classmethod
    def of(cls, scenario: Scenario) -> "Sampling":
        """Fluid mode without a standard has no slot, and takes LTE's."""
        has_slots = scenario.mode == "slots" or scenario.radio.standard
        return cls(scenario.channel, scenario.radio, scenario.slot_us if has_slots else 1000)

    def step_us(self, doppler_hz: float) -> int:
        """The time for which the fading of a user with this Doppler stands still."""
        if step_ms := self.channel.fading_step_ms:
            return round(1e3 * step_ms)
        step_us = min(1e6 * STEP_CYCLES / max(doppler_hz, 1e-9), LONGEST_STEP_US)
        return max(int(step_us / self.slot_us), 1) * self.slot_us

    def widest_subchannel(self) -> tuple[float, int]:
        """Its width in kHz, and its resource blocks."""
        radio = self.radio
        if not radio.standard:
            return radio.subchannel_khz, max(int(radio.subchannel_khz / _BLOCK_KHZ), 1)
        blocks = radio.group_blocks[0]
        return blocks * SUBCARRIERS * radio.subcarrier_khz, blocks

    def per_subchannel(self) -> int:
        channel, (width_khz, blocks) = self.channel, self.widest_subchannel()
        per_khz, step_khz = 1e-6 * channel.delay_spread_ns / STEP_TURNS, channel.fading_step_khz
        needed = width_khz / step_khz if step_khz else width_khz * per_khz
        return min(max(math.ceil(round(needed, 9)), 1), blocks) if channel.fading else 1

    def spacing_hz(self) -> float:
        """Between the samples of the band."""
        return 1e3 * self.widest_subchannel()[0] / self.per_subchannel()

    def shares(self) -> Floats:
        """[subchannel, sample] the share of a subchannel that each stands for.

        Samples are evenly spaced, so the last ones of a short subchannel stand for nothing.
        """
        radio, samples = self.radio, self.per_subchannel()
        widths = np.array(radio.group_blocks if radio.standard else [1] * radio.subchannels)
        covered = np.clip(widths[:, None] * samples / widths[0] - np.arange(samples), 0, 1)
        return np.asarray(covered / covered.sum(axis=1, keepdims=True))
