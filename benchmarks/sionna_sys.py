"""Sionna SYS on 21 cells of 8 ports, each serving four of its ten users on every resource.

Its channel is generated once and is not timed. Sionna SYS takes the channels of all users, with no
power for the idle ones. It is faster if each slot gathers those of the scheduled users for it.
"""

import math
import time

import numpy as np

CELLS = 21
USERS_PER_CELL = 10
USERS_AT_ONCE = 4
RESOURCES = 17
CARRIER_HZ = 3.5e9
RESOURCE_HZ = 6 * 180e3
SYMBOLS_PER_RESOURCE = 6 * 12 * 12  # Resource blocks, subcarriers and OFDM symbols with data.
LAYER_W = 80 / RESOURCES / USERS_AT_ONCE
NOISE_W = 10 ** ((-204 + 9) / 10) * RESOURCE_HZ
WARM_UP_SLOTS = 20


def _channel():
    """[cell, resource, user, port], the order in which Sionna multiplies."""
    from scipy.optimize import linear_sum_assignment
    from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
    from sionna.phy.channel.tr38901 import PanelArray, UMa
    from sionna.sys import gen_hexgrid_topology

    user = PanelArray(1, 1, "single", "V", "omni", CARRIER_HZ)
    cell = PanelArray(1, 4, "dual", "cross", "38.901", CARRIER_HZ)
    model = UMa(CARRIER_HZ, "low", user, cell, "downlink")
    model.set_topology(*gen_hexgrid_topology(1, 1, USERS_PER_CELL, "uma"))
    h = cir_to_ofdm_channel(subcarrier_frequencies(RESOURCES, RESOURCE_HZ), *model(1, 1e3))
    h = h[0, :, 0, :, :, 0].permute(1, 3, 0, 2)
    # Sionna needs equally many users in all cells. Within that, attach them by their gains.
    gain = h.abs().square().mean((1, 3)).log().repeat_interleave(USERS_PER_CELL, 0)
    return h[:, :, linear_sum_assignment(gain.numpy(), maximize=True)[1]].contiguous()


def _blocks(users):
    """Sionna's precoder and equaliser, for so many receivers in each cell."""
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

    grid = ResourceGrid(1, RESOURCES, RESOURCE_HZ, CELLS, users)
    streams = StreamManagement(np.eye(CELLS, dtype=int).repeat(users, 0), users)
    precode, equalise = RZFPrecodedChannel(grid, streams), LMMSEPostEqualizationSINR(grid, streams)

    def sinr(h, power_w, known=None):
        effective = precode(h, power_w, h_hat=known, alpha=NOISE_W / LAYER_W)
        # One antenna has no interference to whiten.
        layers = equalise(effective, power_w.new_tensor(NOISE_W), interference_whitening=False)
        return layers.reshape(RESOURCES, CELLS, users).transpose(0, 1)

    return sinr


def all_users(channel):
    """A function from the chosen users, [cell, resource, layer], to their SINRs."""
    import torch

    blocks, h = _blocks(USERS_PER_CELL), channel.permute(2, 0, 3, 1)[None, :, None, :, :, None]

    def sinr(chosen):
        on = torch.zeros(CELLS, RESOURCES, USERS_PER_CELL).scatter_(2, chosen, 1.0).transpose(1, 2)
        known = h * on.reshape(1, -1, 1, 1, 1, 1, RESOURCES)  # No beam need spare an idle user.
        return blocks(h, LAYER_W * on[None, :, :, None], known).gather(2, chosen)

    return sinr


def scheduled_users(channel):
    """Likewise."""
    import torch

    blocks, power_w = _blocks(USERS_AT_ONCE), torch.full((1, CELLS, USERS_AT_ONCE), LAYER_W)
    links = channel.flatten(1, 2)
    first_link = USERS_PER_CELL * torch.arange(RESOURCES * CELLS).view(RESOURCES, CELLS, 1)

    def sinr(chosen):
        h = links.index_select(1, (first_link + chosen.transpose(0, 1)).flatten())
        h = h.unflatten(1, (RESOURCES, -1)).permute(2, 0, 3, 1)[None, :, None, :, :, None]
        return blocks(h, power_w)

    return sinr


def _slots(channel, feed):
    """Yield the bits that each slot delivers."""
    import torch
    from sionna.sys import EESM, OuterLoopLinkAdaptation, PHYAbstraction

    sinr_of, compress, decode = feed(channel), EESM(), PHYAbstraction()
    adapt = OuterLoopLinkAdaptation(decode, USERS_PER_CELL, batch_size=CELLS)
    cells = torch.arange(CELLS)
    own = channel.unflatten(2, (CELLS, USERS_PER_CELL))[cells, :, cells]
    rate = torch.log2(1 + own.abs().square().sum(-1) * LAYER_W / NOISE_W)
    mean_rate, harq, effective = torch.ones(CELLS, USERS_PER_CELL), None, None
    while True:
        # Sionna's proportional fair scheduler serves only one user on a resource.
        chosen = (rate / mean_rate[:, None]).topk(USERS_AT_ONCE, sorted=False).indices
        sinr = torch.zeros_like(rate).scatter_(2, chosen, sinr_of(chosen))
        symbols = SYMBOLS_PER_RESOURCE * (sinr > 0).sum(1)
        mcs = adapt(symbols, harq, effective, mcs_category=1)
        effective = compress(sinr[:, None, :, :, None], mcs)
        bits, harq, *_ = decode(mcs, sinr_eff=effective, num_allocated_re=symbols, mcs_category=1)
        # The mean of what was granted: by delivered bits, users out of coverage would take all.
        mean_rate = 0.98 * mean_rate + 0.02 * (rate * (sinr > 0)).sum(1)
        yield int(bits.sum())


def slots_per_s(slots, feed):
    """In a CPU second, with scheduling, precoding, SINRs, link adaptation and decoding."""
    import torch
    from sionna.phy import config

    torch.set_num_threads(1)
    config.device, config.precision, config.seed = "cpu", "single", 0
    with torch.inference_mode():
        delivered = _slots(_channel(), feed)
        for _ in range(WARM_UP_SLOTS):
            next(delivered)
        started_s = time.process_time()
        bits = sum(next(delivered) for _ in range(slots))
        spent_s = time.process_time() - started_s
    bits_per_symbol = bits / math.prod((slots, CELLS, RESOURCES, SYMBOLS_PER_RESOURCE))
    assert bits_per_symbol > 1, "Sionna carried next to nothing, so its time says nothing"
    return slots / spent_s
