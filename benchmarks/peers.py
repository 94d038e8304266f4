"""Other simulators on a network of our size. Each gives simulated seconds per CPU second."""

import contextlib
import io
import subprocess
import time
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

SUBCHANNELS = 8
USERS_PER_CELL = 8


def _floor(columns: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    cells = [(24 * (c + 0.5), 13 * (r + 0.5), 3.0) for r in range(rows) for c in range(columns)]
    users = rng.uniform(
        (0, 0, 1.5), (24 * columns, 13 * rows, 1.5), (USERS_PER_CELL * len(cells), 3)
    )
    return np.array(cells), users


def aimm(duration_s: float, columns: int = 3, rows: int = 3) -> float:
    """Subband CQI reports every 10 ms, and new subband masks every 100 ms."""
    with contextlib.redirect_stderr(io.StringIO()):  # It keeps the stream that it first sees.
        import AIMM_simulator as peer

    class NewMasks(peer.RIC):
        def loop(self):
            while True:
                for cell in self.sim.cells:
                    cell.set_subband_mask(self.sim.rng.integers(0, 2, SUBCHANNELS))
                yield self.sim.wait(self.interval)

    cells, users = _floor(columns, rows)
    with contextlib.redirect_stderr(io.StringIO()):
        sim = peer.Sim(params={"fc_GHz": 2.0, "h_UT": 1.5, "h_BS": 3.0}, show_params=False)
        for xyz in cells:
            sim.make_cell(xyz=xyz, n_subbands=SUBCHANNELS, power_dBm=20.0, bw_MHz=2.5)
        for xyz in users:
            user = sim.make_UE(
                xyz=xyz, reporting_interval=0.01, pathloss_model=peer.InH_pathloss(2.0)
            )
            user.attach_to_nearest_cell()
        sim.add_ric(NewMasks(sim, interval=0.1))
        started_s = time.process_time()
        sim.run(until=duration_s)
    return duration_s / (time.process_time() - started_s)


def crrm(duration_s: float, columns: int = 3, rows: int = 3) -> float:
    """One cell's powers change every 10 ms, and all throughputs are recomputed."""
    import CRRM

    rng = np.random.default_rng(0)
    cells, users = _floor(columns, rows)
    power_w = np.full((len(cells), SUBCHANNELS), 0.1 / SUBCHANNELS)
    sim = CRRM.Simulator(
        CRRM.Parameters(
            cell_locations=cells,
            ue_initial_locations=users,
            n_subbands=SUBCHANNELS,
            power_matrix=power_w.copy(),
            pathloss_model_name="power-law",
            fc_GHz=2.0,
            bw_MHz=2.5,
        )
    )
    sim.get_UE_throughputs()
    started_s = time.process_time()
    for step in range(round(duration_s / 0.01)):
        power_w[step % len(cells)] = rng.uniform(0, 0.1 / SUBCHANNELS, SUBCHANNELS)
        sim.set_power_matrix(power_w)
        sim.get_UE_throughputs()
    return duration_s / (time.process_time() - started_s)


def bare_simpy(duration_s: float, columns: int = 3, rows: int = 3) -> float:
    """Our timers with nothing behind them: the limit for any simulator on SimPy."""
    import simpy

    def timer(period_us: int):
        while True:
            yield env.timeout(period_us)

    env = simpy.Environment()
    for period_us in [10_000, *[51_000, 750_000] * columns * rows]:
        env.process(timer(period_us))
    started_s = time.process_time()
    env.run(duration_s * 1e6)
    return duration_s / (time.process_time() - started_s)


def build_ns3(folder: Path) -> Path:
    """Link ns3_lte.cc, with g++, against the libraries that the package `ns3` brings."""
    root = Path(str(distribution("ns3").locate_file("ns3")))
    libraries, program = root / "lib64", folder / "ns3_lte"
    modules = ("core", "network", "mobility", "propagation", "spectrum", "lte")
    command = ["g++", "-O2", "-std=c++20", Path(__file__).with_name("ns3_lte.cc"), "-o", program]
    command += [
        f"-I{root / 'include'}",
        f"-L{libraries}",
        *(f"-lns3.44-{name}" for name in modules),
    ]
    command += [f"-Wl,-rpath,{libraries},--disable-new-dtags,--allow-shlib-undefined"]
    subprocess.run(command, check=True)
    return program


def fading_trace(folder: Path, doppler_hz: float = 5.6, delay_spread_ns: float = 363) -> Path:
    """Rayleigh fading in dB for ns-3: a row for each resource block, and 10 s in steps of 1 ms."""
    rng = np.random.default_rng(0)
    paths = 200
    delay_s = rng.exponential(size=paths)
    delay_s *= 1e-9 * delay_spread_ns / delay_s.std()
    shift_hz = doppler_hz * np.cos(np.pi * (np.arange(paths) + 0.5) / paths)
    by_block = np.exp(2j * np.pi * (rng.random(paths) - np.outer(180e3 * np.arange(25), delay_s)))
    by_slot = np.exp(2j * np.pi * np.outer(shift_hz, 1e-3 * np.arange(10_000)))
    gain = np.abs(by_block @ by_slot) ** 2
    trace = folder / "fading.txt"
    np.savetxt(trace, 10 * np.log10(gain / gain.mean()), "%.2f")
    return trace


def ns3_run(program: Path, duration_s: float, trace: Path | None = None) -> dict[str, float]:
    """The speed, the downlink's Mbit/s, and the share of first transmissions that failed."""
    printed = subprocess.check_output([program, str(duration_s), *([trace] if trace else [])])
    speed, mbps, error_pct, repeat_pct = map(float, printed.split())
    assert 40 < mbps < 160, f"ns-3 carried {mbps} Mbit/s, so its time says nothing"
    assert not trace or (1 < error_pct < 30 and repeat_pct > 1), "HARQ did not work as meant"
    return {"speed": speed, "mbps": mbps, "block_error_pct": error_pct}
