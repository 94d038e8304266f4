"""The reference of `rrmsim reproduce mimo`: rates on Sionna's cluster channels of TR 38.901.

    python benchmarks/sionna_clusters.py

It needs the extra `bench`, and prints the figures in experiments/studies/mimo/clusters.py. Sionna
gives a matrix for every link. The beams and receivers are plain numpy, and share no code with the
engine's.
"""

import numpy as np

from rrmsim.experiments.studies.mimo import clusters

DROPS = 8
DRAWS = 60  # of the users that each cell serves
ROWS, COLUMNS = 2, 8  # Smaller arrays are a corner of this one.
CARRIER_HZ, BAND_HZ, SAMPLES = 3.5e9, 106 * 180e3, 12
NOISE_DBM = -174 + 9 + 10 * np.log10(BAND_HZ)
USERS_AT_A_TIME = 15  # Their rays fill the memory.


def channels(preset, seed):
    """[user, cell, frequency, antenna, polarisation, column, row], and each user's best cell."""
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies, tr38901
    from sionna.sys import gen_hexgrid_topology

    config.device, config.seed = "cpu", seed
    user = tr38901.PanelArray(1, 2, "dual", "VH", "omni", CARRIER_HZ)
    cell = tr38901.PanelArray(
        ROWS, COLUMNS, "dual", "cross", "38.901", CARRIER_HZ, element_vertical_spacing=0.8
    )
    kind = {"uma": tr38901.UMa, "umi": tr38901.UMi}[preset]
    model = kind(CARRIER_HZ, "low", user, cell, "downlink", spec_version="16.1")
    places, sites, turns, bearings, speeds, indoors, _, mirrors, *_ = gen_hexgrid_topology(
        1, 1, 10, preset, min_ut_height=1.5, max_ut_height=1.5, indoor_probability=0.8
    )
    bearings[..., 1] = np.radians(10)
    frequencies_hz, matrices, gains = subcarrier_frequencies(SAMPLES, BAND_HZ / SAMPLES), [], []
    for some in torch.arange(places.shape[1]).split(USERS_AT_A_TIME):
        upright = torch.zeros_like(turns[:, some])
        own = places[:, some], sites, upright, bearings, speeds[:, some], indoors[:, some]
        model.set_topology(*own, bs_virtual_loc=mirrors[:, :, some])
        paths, delays_s = model(1, 1e3)
        gains.append(paths[0].abs().square().sum((1, 3, 4, 5)))
        matrices.append(cir_to_ofdm_channel(frequencies_hz, paths, delays_s)[0, ..., 0, :])
    h = torch.cat(matrices).permute(0, 2, 4, 1, 3)[:, :, :, [0, 2, 1, 3]]  # crossed pairs first
    return h.unflatten(-1, (2, COLUMNS, ROWS)).numpy(), torch.cat(gains).argmax(1).numpy()


def corner(h, case):
    """[user, cell, frequency, antenna, port]"""
    rows, columns, polarisations = case.panel
    part = h[..., : case.user_antennas, :polarisations, :columns, :rows]
    return part.reshape(*part.shape[:4], -1).astype(complex)


def wanted_beams(h, serving, case):
    """For each user, its beams [frequency, layer, port] and their SINRs at the whole power."""
    found, white = [], np.square(abs(h)).mean((2, 3, 4))
    for user, cell in enumerate(serving):
        _, strengths, beams = np.linalg.svd(h[user, cell], full_matrices=False)
        sinr = strengths**2 / (1 + white[user].sum() - white[user, cell])
        ranks = range(1, case.max_rank + 1)
        rank = max(ranks, key=lambda r: clusters.bits(sinr[:, :r] / r).sum())
        found.append((beams[:, :rank], sinr[:, :rank]))
    return found


def precoder(group):
    """[frequency, port, layer] of regularised zero forcing, with equal shares of the power 1."""
    v, sinr = (np.concatenate(part, axis=1) for part in zip(*group, strict=True))
    layers = sinr.shape[1]
    w = np.linalg.solve(v @ v.conj().mT + np.eye(layers) * layers / sinr[..., None], v).conj().mT
    return w / np.linalg.norm(w, axis=1, keepdims=True) / layers**0.5


def layer_sinrs(arrivals, own, receiver):
    """[frequency, layer], for the columns `own` of arrivals[frequency, antenna, layer]."""
    weights = arrivals[..., own]
    if receiver == "irc":
        covariance = arrivals @ arrivals.conj().mT + np.eye(arrivals.shape[1])
        weights = np.linalg.solve(covariance, weights)
    heard = np.square(abs(weights.conj().mT @ arrivals))
    wanted = heard[:, range(len(own)), own]
    return wanted / (heard.sum(-1) - wanted + np.square(abs(weights)).sum(1))


def users_bps_hz(h, serving, case, rng):
    """Each one's mean when it is served, times its fair share. The noise has the power 1."""
    wanted, rates = wanted_beams(h, serving, case), [[] for _ in serving]
    members = {cell: np.flatnonzero(serving == cell) for cell in np.unique(serving)}
    for _ in range(DRAWS):
        groups = {cell: rng.permutation(own)[: case.max_users] for cell, own in members.items()}
        served = np.concatenate(list(groups.values()))
        owners = served.repeat([wanted[user][1].shape[1] for user in served])
        sent = [h[served, c] @ precoder([wanted[u] for u in group]) for c, group in groups.items()]
        for user, arrivals in zip(served, np.concatenate(sent, axis=-1), strict=True):
            sinr = layer_sinrs(arrivals, np.flatnonzero(owners == user), case.receiver)
            rates[user].append(clusters.bits(sinr).sum(1).mean())
    shares = np.minimum(case.max_users / np.bincount(serving)[serving], 1)
    return np.array([np.mean(own) * share for own, share in zip(rates, shares, strict=True) if own])


if __name__ == "__main__":
    for preset, power_dbm in clusters.POWER_DBM.items():
        drops = {name: [] for name in clusters.CASES}
        for seed in range(DROPS):
            h, serving = channels(preset, seed)
            h, rng = h * 10 ** ((power_dbm - NOISE_DBM) / 20), np.random.default_rng(seed)
            for name, case in clusters.CASES.items():
                drops[name].append(users_bps_hz(corner(h, case), serving, case, rng))
        for name, own in drops.items():
            cell, edge = clusters.cell_bps_hz(own), clusters.edge_bps_hz(own)
            print(f"{preset}, {name}: ({cell:.2f}, {edge:.3f})", flush=True)
