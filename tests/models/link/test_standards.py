import numpy as np
import pytest

from rrmsim.models.link import standards
from rrmsim.simulator import InputError, load_scenario


@pytest.mark.parametrize(
    ("elements", "rate", "modulation", "bits"),
    [
        (297.0, 0.1, 2, 56),
        (162.0, 0.1, 8, 128),
        (1188.0, 0.1, 2, 240),
        (576.0, 0.1, 6, 352),
        (2592.0, 0.1, 2, 528),
        (379.5, 0.9, 2, 704),
        (1188.0, 0.1, 8, 984),
        (346.5, 0.9, 4, 1256),
        (1056.0, 0.9, 2, 1928),
        (346.5, 0.9, 8, 2472),
        (1056.0, 0.9, 4, 3824),
        (1386.0, 0.9, 4, 4992),
        (2304.0, 0.9, 4, 8192),
        (3024.0, 0.9, 6, 16392),
    ],
)
def test_nr_block_sizes_are_those_of_srsran(elements, rate, modulation, bits):
    assert standards.nr_block_bits(elements, rate, modulation) == bits


def test_lte_block_sizes_are_the_standards():
    bits = standards.lte_mcs_table(110, 138, uplink=False)[1]
    assert bits[[0, 9, 10, 16, 17, 28, 28], [1, 25, 25, 50, 50, 100, 110]].tolist() == [
        16,
        4008,
        4008,
        15264,
        15264,
        75376,
        75376,
    ]
    assert (np.diff(bits, axis=0) >= 0).all() and (np.diff(bits, axis=1) >= 0).all()


@pytest.mark.parametrize(
    ("radio", "blocks", "groups", "slot_us"),
    [
        ({"standard": "lte", "bandwidth_mhz": 1.4}, 6, 6, 1000),
        ({"standard": "lte", "bandwidth_mhz": 5}, 25, 13, 1000),
        ({"standard": "lte", "bandwidth_mhz": 20}, 100, 25, 1000),
        ({"standard": "nr", "spacing_khz": 15}, 52, 13, 1000),
        ({"standard": "nr", "bandwidth_mhz": 100}, 273, 18, 500),
        (
            {"standard": "nr", "bandwidth_mhz": 200, "spacing_khz": 60, "carrier_ghz": 28},
            264,
            17,
            250,
        ),
        ({"standard": "nr", "resource_blocks": 10, "group_size": 4}, 10, 3, 500),
    ],
)
def test_a_standard_gives_the_band_and_the_slot(radio, blocks, groups, slot_us):
    scenario = load_scenario(load_scenario("hotspot", {"radio": radio}))
    assert (sum(scenario.radio.group_blocks), scenario.radio.subchannels, scenario.slot_us) == (
        blocks,
        groups,
        slot_us,
    )
    assert groups * scenario.radio.subchannel_khz == pytest.approx(blocks * 180_000 / slot_us)


def test_a_bandwidth_that_a_standard_lacks_is_refused():
    with pytest.raises(InputError, match=r"take 1\.4, 3, 5, 10, 15, 20"):
        load_scenario("lte-macro", {"radio.bandwidth_mhz": 7})
