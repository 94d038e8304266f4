"""Section X-B: the solvers' running times, on problems taken from a simulation."""

from typing import Any

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit.events import CpuClock
from ....schedulers import Allocation, Cell
from ....schedulers.cell.auraa import AuRaa
from ....schedulers.solvers.rap.problem import RAP_METHODS, solve_rap
from ....schedulers.solvers.rap.spap import assign
from ....simulator import run
from ...comparison.statistics import estimate
from ..findings import row
from .published import LOADS, SOLVE_MS

_Problem = tuple[Floats, Floats, Floats]


def times(count: int) -> list[dict[str, Any]]:
    problems = _problems(count)
    rows, totals_mw = [], {}
    for method in RAP_METHODS:
        solve_rap(*problems[0], method=method)  # Imports are no part of the time.
        times_ms, totals_mw[method] = [], np.empty(count)
        for number, problem in enumerate(problems):
            with CpuClock() as clock:
                totals_mw[method][number] = solve_rap(*problem, method=method).total_power_mw
            times_ms.append(1e3 * clock.cpu_s)
        rows.append(row(f"RAP by '{method}' (ms)", SOLVE_MS.get(method), estimate(times_ms)))
    agree = np.isclose(totals_mw["search"], totals_mw["ilp"], rtol=1e-6, atol=0)
    return [
        *rows,
        row("SPAP (ms)", SOLVE_MS["spap"], estimate([_spap_ms(p[0]) for p in problems])),
        row("Problems in which 'search' finds the ILP's optimum (%)", 100, 100 * agree.mean()),
    ]


def _spap_ms(unit_power_mw: Floats, repeats: int = 100) -> float:
    need = np.ones(len(unit_power_mw), np.int64)
    with CpuClock() as clock:
        for _ in range(repeats):
            assign(unit_power_mw, need)
    return 1e3 * clock.cpu_s / repeats


def _problems(count: int) -> list[_Problem]:
    seen: list[_Problem] = []

    class Recording(AuRaa):
        def schedule(self, cell: Cell) -> Allocation:
            if cell.now_s > 1 and len(cell.users):
                seen.append((cell.unit_power_mw, cell.demand_kbps.copy(), self.cap_mw(cell)))
            return super().schedule(cell)

    for users in LOADS:
        run("enterprise", Recording, overrides={"duration_s": 30, "traffic.users_per_cell": users})
    return [seen[index] for index in np.linspace(0, len(seen) - 1, count, dtype=int)]
