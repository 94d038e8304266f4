"""Measures rrmsim beside its peers, and prints Markdown. Needs the extra `bench`.

    python benchmarks/run.py [engine] [scale] [memory] [workloads] [solvers] [jobs]

Each measurement has a fresh process, and the sides of a ratio take turns. Of several rounds the
fastest counts, since other work on a machine only ever adds time.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import peers

ROUNDS = 3


def ours(duration_s, preset="enterprise", scheduler=None, settings=None, with_set_up=False):
    """Simulated seconds per CPU second, with the default probes streaming to a folder."""
    import tempfile

    from rrmsim.simulator import run

    run(preset, scheduler, overrides={"duration_s": 1.1})  # Loads the kernels.
    overrides = {"duration_s": duration_s, **(settings or {})}
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.process_time()
        summary = run(preset, scheduler, overrides=overrides, out=folder).summary
        return duration_s / (time.process_time() - started_s if with_set_up else summary["cpu_s"])


def plain_numpy(cell):
    best = cell.unit_power_mw.argmin(axis=0)
    return cell.allocate(best == cell.users.argsort().argsort()[:, None])


def _with_peak_mb(function, arguments):
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(cases, rounds=ROUNDS):
    """For each named (function, arguments…), its best speed and its peak memory."""
    found = {name: [] for name in cases}
    for _ in range(rounds):
        for name, (function, *arguments) in cases.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                found[name].append(pool.submit(_with_peak_mb, function, arguments).result())
    return {name: max(results) for name, results in found.items()}


def show(header, rows):
    def text(value):
        return (
            value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        )

    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(text, row)), "|")
    print(flush=True)


def engine():
    found = measure(
        {
            "AIMM-simulator": (peers.aimm, 3),
            "CRRM": (peers.crrm, 100),
            "rrmsim, auraa": (ours, 600),
            "rrmsim, coraa": (ours, 600, "enterprise", "coraa"),
            "A bare SimPy loop": (peers.bare_simpy, 600),
        }
    )
    aimm, crrm = found["AIMM-simulator"][0], found["CRRM"][0]
    rows = [[name, speed, speed / aimm, speed / crrm, mb] for name, (speed, mb) in found.items()]
    show(["9 cells, 72 users", "Simulated s per CPU s", "× AIMM", "× CRRM", "Peak MB"], rows)


def scale():
    sizes = {"9": (3, 3, 600), "90": (10, 9, 120), "900": (30, 30, 120)}
    found = measure(
        {
            cells: (
                ours,
                duration_s,
                "enterprise",
                None,
                {"layout": {"columns": x, "rows": y}},
                True,
            )
            for cells, (x, y, duration_s) in sizes.items()
        },
        rounds=2,
    )
    rows = [[f"rrmsim, {n}", speed, found["9"][0] / speed, mb] for n, (speed, mb) in found.items()]
    for name, peer, duration_s in (("AIMM", peers.aimm, 0.1), ("CRRM", peers.crrm, 3)):
        pair = measure({"9": (peer, 20 * duration_s), "90": (peer, duration_s, 10, 9)}, rounds=1)
        rows.append([f"{name}, 90", pair["90"][0], pair["9"][0] / pair["90"][0], pair["90"][1]])
    show(["Cells", "Simulated s per CPU s", "Cost against 9 cells", "Peak MB"], rows)


def memory():
    found = measure({"600": (ours, 600), "6,000": (ours, 6000)}, rounds=1)
    rows = [[name, mb, mb / found["600"][1]] for name, (_, mb) in found.items()]
    show(["Simulated s", "Peak MB", "Against 600 s"], rows)


def workloads():
    found = measure(
        {
            "enterprise": (ours, 300),
            "enterprise, fading": (ours, 200, "enterprise", None, {"channel.fading": True}),
            "enterprise, 50 subchannels": (ours, 60, "enterprise", None, {"radio.subchannels": 50}),
            "enterprise, a plugin in plain numpy": (ours, 300, "enterprise", plain_numpy),
            "enterprise, guard": (ours, 200, "enterprise", "guard"),
            "hotspot": (ours, 300, "hotspot"),
            "hotspot, dra-power": (ours, 300, "hotspot", "dra-power"),
            "train": (ours, 100, "train"),
        },
        rounds=2,
    )
    rows = [
        [name, speed, found["enterprise"][0] / speed, mb] for name, (speed, mb) in found.items()
    ]
    show(["Workload", "Simulated s per CPU s", "Cost against enterprise", "Peak MB"], rows)


def solvers():
    import solver_ratios

    show(["Problem", "Ours (ms)", "Reference", "Its time (ms)", "Ratio"], solver_ratios.rows())
    show(["Problem", "Time of best (s)", "Over LaG-PaE (%)"], [solver_ratios.large_joint()])


def jobs():
    from rrmsim.experiments import compare

    compare("enterprise", ["auraa"], replications=1, jobs=1, overrides={"duration_s": 2})
    wall_s = {}
    for count in (1, 2):
        started_s = time.perf_counter()
        compare("enterprise", ["auraa", "im"], replications=18, jobs=count)
        wall_s[count] = time.perf_counter() - started_s
    show(
        ["Jobs", "36 runs (s)", "Speed-up"], [[str(n), s, wall_s[1] / s] for n, s in wall_s.items()]
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (engine, scale, memory, workloads, solvers, jobs)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
