"""The step of movement, and warnings about steps and Dopplers that would spoil a result."""

from collections.abc import Iterator

import numpy as np

from ...models.channel.fading import doppler_hz
from ..scenario.sampling import Sampling
from ..scenario.schema import Scenario
from .traffic.hotspots import crowd_points_m, value_at
from .traffic.tracks import Tracks

_STEPS_MS = (100, 50, 20, 10)  # The usual times to trigger are multiples of these.
_STRIDE = 0.1  # the share of the shadowing's decorrelation distance that one step covers
# From these on, rates can be several percent too high.
_COARSE_STRIDE, _COARSE_CYCLES, _COARSE_TURNS = 0.2, 0.06, 0.2
_COHERENT_CYCLES = 0.38  # after which the fading has no correlation left
_ROUNDED = 1.1  # by which a Doppler that somebody typed may lie under that of the speed


def fastest_mps(scenario: Scenario, tracks: Tracks | None) -> float:
    """Of crowds and tracks, a speed that their users seldom pass."""
    mobility, traffic = scenario.mobility, scenario.traffic
    speeds = [mobility.speed_mps * (mobility.model != "static"), tracks.high_mps if tracks else 0]
    speeds += [group.speed_mps for group in traffic.groups if len(group.path_m) > 1]
    for hotspot in (hotspot for hotspot in traffic.hotspots if hotspot.walk):
        time_s = np.array(hotspot.times_s)
        legs_m = np.diff(crowd_points_m(hotspot, time_s, np.zeros(2)), axis=0)
        spread_m = 2 * np.abs(np.diff(value_at(hotspot, hotspot.radius_m, time_s)))
        speeds += (np.hypot(np.hypot(*legs_m.T), spread_m) / np.diff(time_s)).tolist()
    return float(max(speeds))


def movement_step_ms(scenario: Scenario, speed_mps: float, decorrelation_m: float) -> float:
    fine = (ms for ms in _STEPS_MS if speed_mps * ms / 1e3 <= _STRIDE * decorrelation_m)
    return scenario.mobility.step_ms or next(fine, _STEPS_MS[-1])


def movement_warnings(
    scenario: Scenario, speed_mps: float, decorrelation_m: float
) -> Iterator[str]:
    stride_m = speed_mps * movement_step_ms(scenario, speed_mps, decorrelation_m) / 1e3
    if stride_m > _COARSE_STRIDE * decorrelation_m:
        fine_ms = float(f"{1e3 * _STRIDE * decorrelation_m / speed_mps:.2g}")
        yield (
            f"users move {stride_m:.3g} m in one step, and shadowing changes over "
            f"{decorrelation_m:g} m, so rates come out too high; set mobility.step_ms to "
            f"{fine_ms:g} or less"
        )


def fading_warnings(scenario: Scenario, speed_mps: float) -> Iterator[str]:
    channel, moving_hz = scenario.channel, doppler_hz(speed_mps, scenario.radio.carrier_ghz)
    if not channel.doppler_from_speed and moving_hz > _ROUNDED * channel.doppler_hz:
        yield (
            f"channel.doppler_hz is {channel.doppler_hz:g}, but users at {speed_mps:.3g} m/s have "
            f"{moving_hz:.3g} Hz, so they fade too slowly; set channel.doppler_from_speed = true"
        )
    hz = max(channel.doppler_hz, moving_hz * channel.doppler_from_speed)
    sampling = Sampling.of(scenario)
    step_us, slot_us = sampling.step_us(hz), sampling.slot_us
    if step_us > slot_us and hz * step_us / 1e6 > _COARSE_CYCLES:
        yield (
            f"channel.fading_step_ms ({channel.fading_step_ms:g}) is too coarse for a Doppler of "
            f"{hz:.3g} Hz, so rates come out wrong; leave it out, and it follows the Doppler"
        )
    if scenario.mode == "slots" and hz * slot_us / 1e6 > _COHERENT_CYCLES:
        yield (
            f"at a Doppler of {hz:.3g} Hz the channel changes within a slot of {slot_us / 1e3:g} "
            "ms, but here it stands still, so rates come out too high; take shorter slots"
        )
    width_khz, blocks = sampling.widest_subchannel()
    samples = sampling.per_subchannel()
    if samples < blocks and 1e-6 * channel.delay_spread_ns * width_khz / samples > _COARSE_TURNS:
        yield (
            f"channel.fading_step_khz ({channel.fading_step_khz:g}) is too coarse for a delay "
            f"spread of {channel.delay_spread_ns:g} ns, so rates come out too high; leave it out, "
            "and it follows the delay spread"
        )
