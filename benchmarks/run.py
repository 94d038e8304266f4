"""Measures rrmsim beside its peers, and prints Markdown. Needs the extra `bench`.

    python benchmarks/run.py [PART…]

The parts are presets, start, engine, slots, antennas, uplink, fading, scale, city, estimates,
memory, workloads, weak_links, learning, solvers and jobs.

Each measurement has a fresh process, and the sides of a ratio take turns. Of several rounds the
fastest counts, since other work on a machine only ever adds time.
"""

import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import peers
import sionna_sys

ROUNDS = 5
EXACT = {"channel.strong_within_db": 1000}


def ours(duration_s, preset="enterprise", scheduler=None, settings=None):
    """Simulated seconds per CPU second of the event loop."""
    return duration_s / _timed(preset, scheduler, {"duration_s": duration_s, **(settings or {})})[0]


def _timed(preset, scheduler, overrides, progress=None):
    """CPU seconds of the loop and in all, with the default probes streaming to a folder."""
    from rrmsim.simulator import run

    small = {key: value for key, value in overrides.items() if key != "layout"}
    loading_s = 0.01 if preset in ("nr-urban", "itu-uma") else 1.1  # in which each kernel is called
    run(preset, scheduler, overrides=small | {"duration_s": loading_s})
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.process_time()
        result = run(preset, scheduler, overrides=overrides, out=folder, progress=progress)
        return result.summary["cpu_s"], time.process_time() - started_s


def beside_nine_cells(columns, rows, duration_s):
    """A large floor's speed, and its cost against nine cells, both with set-up.

    A machine's speed drifts, and a short run can fall within a good spell where a long one cannot.
    So the long run pauses ten times for a short one, and all count.
    """
    nine_cells_s = []

    def pause(done):
        if round(100 * done) % 10 == 5:
            timed, _ = _in_a_fresh_process(_timed, "enterprise", None, {"duration_s": 600})
            nine_cells_s.append(timed[1] / 600)

    overrides = {"duration_s": duration_s, "layout": {"columns": columns, "rows": rows}}
    cost_s = _timed("enterprise", None, overrides, pause)[1] / duration_s
    return 1 / cost_s, cost_s / statistics.mean(nine_cells_s)


def plain_numpy(cell):
    best = cell.unit_power_mw.argmin(axis=0)
    return cell.allocate(best == cell.users.argsort().argsort()[:, None])


def _with_peak_mb(function, arguments):
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_mb, function, arguments).result()


def measure(cases, rounds=ROUNDS):
    """For each named (function, arguments…), its best speed and its peak memory."""
    found = {name: [] for name in cases}
    for _ in range(rounds):
        for name, case in cases.items():
            found[name].append(_in_a_fresh_process(*case))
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


def numpy_formula(slot):
    return slot.rate_kbps / slot.average_kbps


LIKE_NS3 = {  # the floor, channel and powers of ns3_lte.cc
    "mode": "slots",
    "layout": {"cell_width_m": 500, "cell_depth_m": 500, "power_dbm": 30},
    "channel": {"loss_at_1m_db": 15.3, "exponent": 3.76, "wall_loss_db": 0, "shadowing_db": 0},
    "radio": {"standard": "lte", "bandwidth_mhz": 5},
    "traffic": {"holding_s": 1e9, "outage_s": 1e9},
}


# Its users report every 2 ms on the reference signals, and it has no outer loop.
AS_NS3_REPORTS = {
    "cqi": {"period_ms": 2, "delay_ms": 6, "averaging": 1, "interference": "pilots"},
    "slots.combining": "incremental",
    "link.outer_loop": False,
}
FADING = {"channel.fading": True, "channel.doppler_hz": 5.6, "channel.delay_spread_ns": 363}


def ours_like_ns3(duration_s, scheduler, keys):
    from rrmsim.simulator import run

    keys = LIKE_NS3 | AS_NS3_REPORTS | keys | {"warmup_s": 0.3, "duration_s": duration_s}
    with tempfile.TemporaryDirectory() as folder:
        found = run("enterprise", scheduler, overrides=keys, out=folder).summary
    own = {"speed": duration_s / found["cpu_s"], "mbps": found["uncapped_mbps"]}
    return own | {"block_error_pct": found["block_error_pct"]}


def on_one_core(*cases):
    """All at one time, so that the core's drift cancels."""
    core = 0, {min(os.sched_getaffinity(0))}
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(len(cases), spawning, os.sched_setaffinity, core) as pool:
        return [future.result() for future in [pool.submit(*case) for case in cases]]


def slots():
    """Each of our runs lasts about as long as ns-3's beside it."""
    fair = "proportional-fair(window_s=0.1)"
    as_fine = {"channel.fading_step_ms": 1, "channel.fading_step_khz": 180}
    cases = {
        "with fading": (250, fair, FADING),
        "with fading, as a numpy plugin": (180, numpy_formula, FADING),
        "with fading as fine as ns-3's": (90, fair, FADING | as_fine | EXACT),
        "without fading": (400, fair, {}),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        program, trace = peers.build_ns3(Path(folder)), peers.fading_trace(Path(folder))
        for name, (duration_s, *case) in cases.items():
            _in_a_fresh_process(ours_like_ns3, 1.5, *case)  # This compiles.
            peer = peers.ns3_run, program, 1, trace if case[1] else None
            theirs, own = on_one_core(peer, (ours_like_ns3, duration_s, *case))
            for who, found in (("ns-3", theirs), ("rrmsim", own)):
                rows.append([f"{who}, {name}", *found.values(), found["speed"] / theirs["speed"]])
    show(["Slots", "Simulated s per CPU s", "Mbit/s", "First tries failed (%)", "× ns-3"], rows)


def our_slots_per_s(duration_s, settings):
    """Slots of 0.5 ms, on the cells, users and band of sionna_sys.py."""
    alike = {
        "warmup_s": 0,
        "layout": {"site_distance_m": 500, "min_distance_m": 35, "power_dbm": 49},
        "antenna": {"elements": 1, "tilt_deg": 10},
        "radio": {"carrier_ghz": 3.5, "group_size": 3},
        "channel.delay_spread_ns": 100,  # One sample is then enough for a subchannel.
        "mimo.max_overlap": 1,
    }
    return 2000 * ours(duration_s, "nr-urban", None, alike | settings)


def antennas():
    """Sionna's channel stands still, and so does ours in the row that is set beside it."""
    eight = {"mimo": {"rows": 1, "columns": 4, "user_antennas": 1}}
    found = measure(
        {
            "Sionna SYS, 8 × 1": (sionna_sys.slots_per_s, 100, sionna_sys.all_users),
            "The same, fed only the scheduled users": (
                sionna_sys.slots_per_s,
                300,
                sionna_sys.scheduled_users,
            ),
            "rrmsim, 8 × 1": (our_slots_per_s, 3, eight | {"channel.doppler_hz": 0}),
            "rrmsim, 8 × 1, at 3 km/h": (our_slots_per_s, 3, eight),
            "rrmsim, 32 × 4, at 3 km/h": (our_slots_per_s, 0.5, {}),
            "rrmsim, 64 × 4, at 3 km/h": (our_slots_per_s, 0.5, {"mimo.rows": 4}),
        },
        rounds=3,
    )
    plain, fed = (speed for speed, _ in list(found.values())[:2])
    rows = [[name, 1e3 / own, own / plain, own / fed, mb] for name, (own, mb) in found.items()]
    show(["21 cells, 210 users", "ms a slot", "× Sionna", "× the fed one", "Peak MB"], rows)


def _cost_of_both_ways(duration_s, preset, scheduler, keys, flow, rounds=9):
    """The median of many short pairs, since a machine's speed drifts by more than the margin."""
    sides = [keys | {"traffic.flow": own} for own in ([flow], [flow, flow | {"uplink": True}])]
    pairs = [[ours(duration_s, preset, scheduler, side) for side in sides] for _ in range(rounds)]
    return statistics.median(down / both for down, both in pairs)


def uplink():
    """Each user sends a flow like the one that it receives, on a second band or with TDD."""
    files, full = {"kind": "ftp", "files_per_s": 0.15}, {"kind": "full-buffer"}
    cases = {
        "Nine cells without fading": (30, "enterprise", "proportional-fair", LIKE_NS3, full),
        "The same, a numpy plugin": (20, "enterprise", numpy_formula, LIKE_NS3, full),
        "lte-macro": (3, "lte-macro", None, {}, files),
        "lte-full-buffer": (1.5, "lte-full-buffer", None, {}, full),
        "itu-uma": (0.2, "itu-uma", None, {"warmup_s": 0}, full),
        "nr-urban": (0.1, "nr-urban", None, {"warmup_s": 0}, full),
    }
    rows = []
    for name, (*case, keys, flow) in cases.items():
        duplexes = [keys | {"radio.tdd": tdd} for tdd in (None, "DDDSU")]
        costs = [_in_a_fresh_process(_cost_of_both_ways, *case, own, flow)[0] for own in duplexes]
        rows.append([name, *costs])
    show(["Cost of both directions against the downlink", "Paired bands", "DDDSU"], rows)


def fading():
    """At 30 km/h the step is one slot, so no faster user costs more."""
    fast = {"channel.doppler_hz": 55.6}
    moving = {"mobility": {"model": "waypoint", "speed_mps": 30 / 3.6}}
    walking = {"mobility": {"model": "waypoint", "speed_mps": 3 / 3.6}}
    pairs = {
        "lte-macro": ((10, "lte-macro", None), {}, fast),
        "lte-macro, with users that move": ((10, "lte-macro", None), walking, moving),
        "lte-full-buffer": ((3, "lte-full-buffer", None), {}, fast),
    }
    rows = []
    for name, (case, at_3, at_30) in pairs.items():
        found = measure({3: (ours, *case, at_3), 30: (ours, *case, at_30)}, rounds=3)
        rows.append([name, found[3][0], found[30][0], found[3][0] / found[30][0]])
    show(["Simulated s per CPU s", "At 3 km/h", "At 30 km/h", "Cost of the second"], rows)


def scale():
    rows = []
    for x, y, duration_s in ((10, 9, 600), (30, 30, 120)):
        (speed, cost), mb = _in_a_fresh_process(beside_nine_cells, x, y, duration_s)
        rows.append([f"rrmsim, {x * y}", speed, cost, mb])
    for name, peer, duration_s in (("AIMM", peers.aimm, 0.1), ("CRRM", peers.crrm, 3)):
        pair = measure({"9": (peer, 20 * duration_s), "90": (peer, duration_s, 10, 9)}, rounds=1)
        rows.append([f"{name}, 90", pair["90"][0], pair["9"][0] / pair["90"][0], pair["90"][1]])
    show(["Cells", "Simulated s per CPU s", "Cost against 9 cells", "Peak MB"], rows)


def _start_and_one_second(columns, rows, scheduler, keys):
    """The CPU seconds of each, and then what `check` estimates."""
    from rrmsim.experiments import check
    from rrmsim.simulator import Simulation, run

    keys = keys | {"duration_s": 1, "scheduler": scheduler}
    run("enterprise", overrides=keys | {"layout": {"columns": 11, "rows": 11}, "duration_s": 0.5})
    keys |= {"layout": {"columns": columns, "rows": rows}}
    before_s, simulation = time.process_time(), Simulation("enterprise", overrides=keys)
    simulation.advance(1e-5)
    started_s = time.process_time()
    simulation.finish()
    spent_s = started_s - before_s, time.process_time() - started_s
    return spent_s, list(_in_a_fresh_process(check, "enterprise", keys)[0]["estimate"].values())


def city():
    walking = {"mobility": {"model": "waypoint", "speed_mps": 1}}
    cases = [(*size, "auraa", {}) for size in ((40, 25), (100, 100), (250, 200))]
    for scheduler, keys in (("coraa", {}), ("guard", {}), ("auraa", walking)):
        cases += [(*size, scheduler, keys) for size in ((40, 25), (80, 50))]
    rows = []
    for x, y, scheduler, keys in cases:
        (spent_s, estimate), mb = _in_a_fresh_process(_start_and_one_second, x, y, scheduler, keys)
        name = scheduler + ", walking" * bool(keys)
        rows.append([name, x * y, *spent_s, mb * 2**20 / 1e9, *estimate])
        print(*rows[-1], file=sys.stderr)  # This part takes long.
    header = ["Start (CPU s)", "One second (CPU s)", "Peak GB"]
    show(["Under", "Cells", *header, *(f"{name}, estimated" for name in header)], rows)


def memory():
    found = measure({"600": (ours, 600), "6,000": (ours, 6000)}, rounds=1)
    rows = [[name, mb, mb / found["600"][1]] for name, (_, mb) in found.items()]
    show(["Simulated s", "Peak MB", "Against 600 s"], rows)


def workloads():
    fading = {"channel.fading": True, "traffic.outage_s": 1e9}  # Drops would lighten the load.
    found = measure(
        {
            "enterprise": (ours, 300),
            "enterprise, fading": (ours, 200, "enterprise", None, fading),
            "enterprise, 50 subchannels": (ours, 60, "enterprise", None, {"radio.subchannels": 50}),
            "enterprise, a plugin in plain numpy": (ours, 300, "enterprise", plain_numpy),
            "hotspot, dra-power": (ours, 300, "hotspot", "dra-power"),
            "train": (ours, 100, "train"),
            "lte-mixed, a plugin in plain numpy": (ours, 10, "lte-mixed", numpy_formula),
        },
        rounds=2,
    )
    rows = [
        [name, speed, found["enterprise"][0] / speed, mb] for name, (speed, mb) in found.items()
    ]
    show(["Workload", "Simulated s per CPU s", "Cost against enterprise", "Peak MB"], rows)


def weak_links():
    import weak_links

    weak_links.weak_links(show)


def estimates():
    import estimates

    estimates.estimates(show)


def learning():
    import learning

    learning.learning(show)


def start():
    import start

    start.start(show)


def presets():
    import presets

    presets.presets(show)


def solvers():
    import solver_ratios

    show(["Problem", "Ours (ms)", "Reference", "Its time (ms)", "Ratio"], solver_ratios.rows())
    show(["Problem", "Time of best (s)", "Over LaG-PaE (%)"], [solver_ratios.large_joint()])


def jobs():
    from rrmsim.experiments import compare

    compare("enterprise", ["auraa", "im"], replications=1, jobs=1, overrides={"duration_s": 2})
    wall_s = {}
    for count in (1, 2):
        started_s = time.perf_counter()
        compare("enterprise", ["auraa", "im"], replications=24, jobs=count)
        wall_s[count] = time.perf_counter() - started_s
    show(
        ["Jobs", "48 runs (s)", "Speed-up"], [[str(n), s, wall_s[1] / s] for n, s in wall_s.items()]
    )


if __name__ == "__main__":
    every = presets, start, engine, slots, antennas, uplink, fading, scale, city, estimates
    every += memory, workloads, weak_links, learning, solvers, jobs
    parts = {part.__name__: part for part in every}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
