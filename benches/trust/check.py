"""Checks the benchmark itself, without the program: `benches/run trust-check [DRAWS [FAMILY...]]`.

A reference in 1D must agree with the method of lines, which knows only the problem's formulas.
The verdicts must follow their definitions.
"""

import sys
import time
import tomllib
from collections import deque
from dataclasses import replace

import numpy as np

from .draw import Draw
from .families import FAMILIES
from .problem import Problem
from .references.lines import method_of_lines
from .verdict import Comparison, decide

ENOUGH = 1e-5
"""The method of lines is refined until its bound is within this share of the spread."""
SECONDS = 1.0
"""After this time, the next result is the last."""


def check_verdicts() -> None:
    fine = Comparison("u", error=0.4, bound=0.0, allowed=1.0, estimate=0.5, round_off=1e-12)
    expected = [
        # The comparison, whether the run warned; silently wrong, false alarm, fair estimate.
        (fine, False, (False, False, True)),
        (fine, True, (False, True, True)),
        (replace(fine, error=0.9), True, (False, False, True)),
        (replace(fine, error=2.1), False, (True, False, False)),
        (replace(fine, error=2.1), True, (False, False, False)),
        (replace(fine, estimate=0.03), False, (True, False, False)),
        (replace(fine, error=0.09, estimate=1e-6), False, (False, False, False)),
        (replace(fine, error=0.04), False, (False, False, False)),
        (replace(fine, estimate=None), True, (False, True, False)),
        (replace(fine, bound=2.0), False, (None, False, None)),
        (replace(fine, bound=0.2), True, (False, None, True)),
        (replace(fine, error=1e-13, estimate=0.0), False, (False, False, None)),
    ]
    for comparison, has_warned, answers in expected:
        verdict = decide([comparison], has_warned)
        found = (verdict.silently_wrong, verdict.false_alarm, verdict.fair_estimate)
        assert found == answers, (comparison, has_warned, found)


def disagreement(problem: Problem) -> tuple[float, float] | None:
    """The distance between the two routes, and the sum of their bounds, over the spread."""
    walls = [wall for unknown in problem.unknowns for wall in unknown.walls.values()]
    if (
        len(problem.domain) > 1
        or problem.reference is method_of_lines
        or problem.unknowns[0].conductivity == "0"
        or any(wall.kind == "periodic" for wall in walls)
    ):
        return None
    nodes = tuple(np.linspace(low, high, 98) for low, high in problem.domain.values())
    unknown = problem.unknowns[0]
    own = deque(problem.reference(problem, nodes))[-1][unknown.name]
    spread = float(np.ptp([own.values, problem.on_nodes(unknown.initial, nodes, 0.0)]))
    found, deadline = None, time.process_time() + SECONDS
    for truths in method_of_lines(problem, nodes):
        other = truths[unknown.name]
        distance = float(np.abs(own.values - other.values).max())
        found = (distance / spread, (own.bound + other.bound) / spread)
        if other.bound <= ENOUGH * spread or time.process_time() > deadline:
            break
    return found


def main(draws: int, families: list[str]) -> int:
    check_verdicts()
    failures = 0
    for family in families:
        distances = []
        for index in range(draws):
            draw = Draw(0, family, index)
            problem = FAMILIES[family](draw)
            tomllib.loads(problem.case_file(draw.request(problem)))
            if found := disagreement(problem):
                distance, bounds = found
                distances.append(distance)
                if not distance <= bounds:
                    failures += 1
                    print(f"{family}-0-{index}: {distance:.1e} apart, with bounds of {bounds:.1e}")
        worst = f", at most {max(distances):.0e} of the spread apart" if distances else ""
        print(f"{family}: {len(distances)} compared{worst}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 3, sys.argv[2:] or list(FAMILIES)))
