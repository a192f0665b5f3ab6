"""The tables of the time to an answer: on a line, on stiff problems, and for Gray-Scott."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample

import answers
from answers import Solve
from jobs import built, ours
from throughput import Array

Timed = Callable[[], tuple[float, Array]]
"""Gives the seconds and the result."""

TOLERANCES = [share * 10.0**-digits for digits in range(1, 7) for share in (1, 0.5, 0.2)]
STATED = {
    "two_layers": (100, {0: 40.00419, 100: 59.28584}, 0.01),
    "biofilm_to_steady_state": (100, {50: 0.470441, 90: 0.046794}, 2e-4),
    "hot_spot": (256, {257**2 // 2: 0.616067}, 1.5e-4),
}
"""As in tests/practice: the intervals, the right values by node, and how near to come."""
FISHER_CASE = """domain.x = [0, 1]
intervals = 100
end_time = 10
method = "compact"
estimate = false
output.formats = []
[fields.u]
initial = "x + sin(pi*x)"
boundary = { x_min.dirichlet = "sin(t)", x_max.dirichlet = 1 }
"""


def timed(solve: Solve) -> Timed:
    def run() -> tuple[float, Array]:
        start = time.perf_counter()
        values = solve()
        return time.perf_counter() - start, values

    return run


def our_job(stack: ExitStack, problem: str, intervals: int, tolerance: float) -> Timed:
    job = stack.enter_context(ours("answers", problem, tolerance, intervals))

    def run() -> tuple[float, Array]:
        result = job.run()
        return result["seconds"], np.array(result["values"])

    return run


def our_case(text: str) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "case.toml").write_text(text)
        command = [built("answers"), "run", "case.toml", "--out", "out"]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        summary = json.loads(Path(scratch, "out/summary.json").read_text())
        return summary["seconds"], np.load(Path(scratch, "out/u.npy"))


def race(runners: dict[str, Timed], seconds: float) -> dict[str, float]:
    """The best time of each, from interleaved runs until it has had so many seconds."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(200):
        for name, run in runners.items():
            if sum(times[name]) < seconds:
                times[name].append(run()[0])
    return {name: min(own) for name, own in times.items()}


def report(problem: str, times: dict[str, float]) -> None:
    """Ours comes first."""
    own = next(iter(times.values()))
    for name, seconds in times.items():
        print(f"| {problem} | {name} | {seconds * 1e3:.3g} | {seconds / own:.2f} |", flush=True)


def lines_table() -> None:
    print("| wall | solver | ms | over ours |\n|---|---|---|---|")
    for wall, is_driven in (("still", False), ("driven", True)):
        with ExitStack() as stack:
            runners = {"ours, by a formula": partial(our_case, FISHER_CASE)} if is_driven else {}
            runners["ours, from Rust"] = our_job(stack, f"fisher_{wall}", 100, 0)
            runners["Numba"] = timed(answers.fisher_numba(is_driven))
            results = [run()[1] for run in runners.values()]
            assert all(np.allclose(own, results[0], rtol=0, atol=1e-10) for own in results)
            runners["py-pde"] = timed(answers.fisher_py_pde(is_driven))
            middle = runners["py-pde"]()[1][49:51].mean()
            assert abs(middle - results[0][50]) < 1e-3
            report(wall, race(runners, 1.0))


def fastest(
    problem: str, prepare: Callable[[float], Timed], settings: Iterable[float]
) -> tuple[float, Timed] | None:
    """The setting that gives the stated accuracy soonest. `None` if the solver cannot."""
    _, right, within = STATED[problem]
    passed: list[tuple[float, float, Timed]] = []
    for setting in settings:
        try:
            run = prepare(setting)
        except NotImplementedError:
            return None
        seconds, values = run()
        if all(abs(values[node] - value) <= within for node, value in right.items()):
            passed.append(
                (run()[0] if seconds < 1 or problem in answers.LINES else seconds, setting, run)
            )
            # A stricter setting can be the faster one, but only long searches would show that.
            if passed[-1][0] > 0.2 and not (problem in answers.LINES and setting < 1):
                break
    return min(passed)[1:] if passed else None


def stiff_table() -> None:
    print("| problem | solver and setting | ms | over ours |\n|---|---|---|---|")
    for problem, (intervals, _, _) in STATED.items():
        if line := answers.LINES.get(problem):
            peers = {
                "BDF": (partial(answers.line_bdf, line), TOLERANCES),
                "LSODA": (partial(answers.line_lsoda, line), TOLERANCES),
                "py-pde": (partial(answers.line_py_pde, line), TOLERANCES),
                "FiPy": (partial(answers.line_fipy, line), [2**power for power in range(2, 11)]),
            }
        else:
            peers = {"BDF": (answers.hot_spot_bdf, TOLERANCES[3::3])}
        with ExitStack() as stack:
            found = {
                "ours": fastest(problem, partial(our_job, stack, problem, intervals), TOLERANCES)
            }
            for name, (prepare, settings) in peers.items():
                found[name] = fastest(problem, lambda own, of=prepare: timed(of(own)), settings)
            runners = {f"{name}, {own[0]:g}": own[1] for name, own in found.items() if own}
            report(problem, race(runners, 1.0))


def gray_scott_table() -> None:
    """Errors are against 256 modes with a step of 1.5."""
    truth = answers.gray_scott_fourier(256, 1.5)().reshape(256, 256)

    def error(values: Array) -> float:
        side = round(values.size**0.5)
        at_nodes = resample(resample(truth, 4 * side, axis=0), 4 * side, axis=1)[::4, ::4]
        return float(np.abs(values - at_nodes.ravel()).max())

    print("| problem | solver and error | ms | over ours |\n|---|---|---|---|")
    with ExitStack() as stack:
        runners = {
            **{f"ours, {n} intervals": our_job(stack, "gray_scott", n, 3e-3) for n in (256, 352)},
            "ours, with the search for a grid": our_job(stack, "gray_scott", 0, 3e-3),
            "ETDRK4": timed(answers.gray_scott_fourier(160, 3)),
        }
        named = {f"{name}, {error(run()[1]):.1e}": run for name, run in runners.items()}
        report("gray_scott", race(named, 3.0))
