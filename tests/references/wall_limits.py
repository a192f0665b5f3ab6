"""Checks the bounds at walls of docs/method.md against the eigenvalues of the update, with NumPy.

    python tests/references/wall_limits.py [PROBLEMS_PER_METHOD]

Each random problem has walls along x and waves along y. The exit code is 1 if a step that the
bounds and Fourier analysis accept lets a mode grow.
"""

import math
import sys
from collections import defaultdict

import numpy as np

WEIGHTS = {2: (1.5, 1.1, 1.8, 1.0, 0.6), 3: (2.45, 1.1, 1.3, 0.95, 0.45)}
"""By the number of time derivatives: of r, c, max(0, r' - r), c' and k."""
SERIES = [(1, 0, 0), (1, -1 / 6, 1 / 30), (1, -1 / 12, 1 / 90), (1, -1 / 4, 0), (1, -1 / 6, 0)]
SERIES += [(1, 0, 0)] * 2
"""By order: a derivative over its least difference, in powers of the second difference."""
INTERVALS = 16
WAVES = np.linspace(-np.pi, np.pi, 17)

Operator = dict[tuple[int, int], float]


def stencils(operator: Operator, powers: int) -> list[Operator]:
    """What multiplies each power of the step, by the orders of its differences."""
    found, power = [], {(0, 0): 1.0}
    for k in range(1, powers + 1):
        product: Operator = defaultdict(float)
        for (i, j), a in power.items():
            for (m, n), b in operator.items():
                product[i + m, j + n] += a * b / k
        power, stencil = product, defaultdict(float)
        for (i, j), weight in power.items():
            for m in range(powers - k + 1):
                for n in range(powers - k - m + 1):
                    if factor := SERIES[i][m] * SERIES[j][n]:
                        stencil[i + 2 * m, j + 2 * n] += weight * factor
        found.append(stencil)
    return found


def symbol(order: int, waves: np.ndarray) -> np.ndarray:
    return (-4 * np.sin(waves / 2) ** 2) ** (order // 2) * (1j * np.sin(waves)) ** (order % 2)


def extension(powers: int, is_neumann: bool) -> np.ndarray:
    """From the interior nodes to those with the walls and their ghosts."""
    rows = np.eye(INTERVALS - 1)
    for beyond in range(powers):
        count = 2 * powers + (beyond > 0)
        weights = np.array([-((-1) ** n) * math.comb(count, n) for n in range(1, count + 1)], float)
        if beyond == 0:
            weights /= np.arange(1, count + 1)
            weights *= is_neumann / weights.sum()
        rows = np.vstack([weights @ rows[:count], rows, weights @ rows[::-1][:count]])
    return rows


def difference(order: int, extended: np.ndarray) -> np.ndarray:
    rows = (extended[2:] - extended[:-2]) / 2 if order % 2 else extended
    rows = np.diff(rows, order // 2 * 2, axis=0)
    spare = (len(rows) - INTERVALS + 1) // 2
    return rows[spare : len(rows) - spare]


def longest_step(terms: list[np.ndarray], most: float) -> float:
    """`terms` has a stack of matrices for each power of the step."""
    stable, unstable = 0.0, most
    for _ in range(14):
        step = (stable + unstable) / 2
        change = sum(step**k * term for k, term in enumerate(terms, 1))
        grows = np.abs(1 + np.linalg.eigvals(change)).max() > 1 + 1e-9
        stable, unstable = (stable, step) if grows else (step, unstable)
    return stable


def share_accepted(powers: int, random: np.random.Generator) -> float:
    """The step that is accepted, over the longest that is stable with the walls."""
    r, across = 1.0, 10 ** random.uniform(-2, 1)
    c, drift = random.uniform(-2.8, 2.8, 2) ** 3 / 2.8 * (r, across)
    k = random.choice([0, random.uniform(0, 6)])
    parts = stencils({(2, 0): r, (1, 0): c, (0, 2): across, (0, 1): drift, (0, 0): -k}, powers)
    rates = (r, abs(c), max(0, across - r), abs(drift), k)
    bound = 1 / np.dot(WEIGHTS[powers], rates)

    both = np.meshgrid(np.linspace(0, np.pi, 65), np.linspace(-np.pi, np.pi, 65))
    along, over = (waves.reshape(-1, 1, 1) for waves in both)
    inside = [sum(w * symbol(i, along) * symbol(j, over) for (i, j), w in p.items()) for p in parts]
    periodic = longest_step(inside, 4 * bound)
    extended, waves = extension(powers, random.random() < 0.5), WAVES.reshape(-1, 1, 1)
    walled = [
        sum(w * difference(i, extended) * symbol(j, waves) for (i, j), w in part.items())
        for part in parts
    ]
    return min(bound, periodic) / min(longest_step(walled, 4 * bound), periodic)


def main(count: int) -> int:
    random, worst = np.random.default_rng(7), 0.0
    for name, powers in (("wide", 2), ("sixth", 3)):
        shares = [share_accepted(powers, random) for _ in range(count)]
        print(
            f"{name}: accepts {np.mean(shares):.2f} of the stable step, at most {max(shares):.3f}"
        )
        worst = max(worst, *shares)
    return 0 if worst <= 1.001 else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
