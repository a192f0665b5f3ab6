"""Recomputes the column `recomputed_error` of examples/paper/tables.csv, with NumPy and SymPy.

    python tests/references/tables.py [MOST_NODE_UPDATES]

It shares no code with the Rust crates. The exit code is 1 if a row disagrees with the column.
"""

import csv
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import sympy as sp

x, y, z, t = sp.symbols("x y z t")
Orders = tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    axes: tuple[sp.Symbol, ...]
    rate: Callable[[sp.Expr], sp.Expr]
    """The right side of the equation, before any manufactured source."""
    solution: sp.Expr
    """Only the initial data, if the walls are at zero."""
    has_zero_walls: bool = False


def linear(diffusion: tuple[float, ...], drift: tuple[sp.Expr, ...] = ()) -> Callable:
    return lambda u: (
        sum(a * u.diff(axis, 2) for a, axis in zip(diffusion, (x, y, z), strict=False))
        + sum(c * u.diff(axis) for c, axis in zip(drift, (x, y), strict=False))
    )


@cache
def problem(example: str, case: str) -> Problem:
    index, plane = ["I", "II", "III", "IV"].index(case), linear((1, 1))
    match example:
        case "1":
            return Problem((x, y), linear([(4, 1), (1, 1e-4)][index]), sp.exp((x + y) / 2 - t))
        case "2":
            rate = linear(*[((4, 1), (-10, 20)), ((1, 0.01), (-1, 2))][index])
            return Problem((x, y), rate, sp.exp(x + y - t))
        case "3":
            diffusion = [(4, 1), (1, 0.01), (100, 100), (0.01, 0.01)][index]
            rate = linear(diffusion, (sp.sin(x + y), sp.cos(x + y)))
            return Problem((x, y), rate, sp.exp(-(x**2) - y**2), has_zero_walls=True)
        case "4":
            fisher = (1 + sp.exp(-5 * t / 6 + sp.sqrt(3) * (x + y) / 6)) ** -2
            front = [fisher, (sp.tanh((x + y + 3 * t) / 4) + 1) / 2][index]
            return Problem((x, y), lambda u: plane(u) + u * (1 - u ** (index + 1)), front)
        case "5":
            mu, phase = [1, sp.Rational(1, 100)][index], sp.pi * (x + y)
            decay = sp.exp(-2 * mu * sp.pi**2 * t)
            wave = 2 * mu * sp.pi * sp.sin(phase) * decay / (2 + sp.cos(phase) * decay)
            return Problem((x, y), lambda u: mu * plane(u) - u * (u.diff(x) + u.diff(y)), wave)
        case _:
            rate = linear([(1, 1, 1), (1, 0.01, 0.04)][index])
            return Problem((x, y, z), rate, sp.exp((x + y + z) / 2 - t))


@cache
def increment(example: str, case: str, method: str) -> tuple[list[Orders], Callable]:
    """The differences that one step needs, and the change that it makes of them."""
    own, step = problem(example, case), sp.Symbol("step")
    u = sp.Function("u")(*own.axes)
    rate = own.rate(u)
    if example in "127":
        rate += sp.simplify(own.solution.diff(t) - own.rate(own.solution))
    change = step * rate
    if method == "corrected":
        shift = sp.Symbol("shift")
        second = rate.subs(u, u + shift * rate).doit().diff(shift).subs(shift, 0) + rate.diff(t)
        change += step**2 / 2 * second.doit()
    orders = {u: (0,) * len(own.axes)} | {
        derivative: tuple(derivative.variables.count(axis) for axis in own.axes)
        for derivative in change.atoms(sp.Derivative)
    }
    # The paper's scheme leaves out the third and fourth differences along each axis.
    kept = {term: sp.Dummy() for term, order in orders.items() if max(order) <= 2}
    change = change.xreplace({term: kept.get(term, 0) for term in orders})
    function = sp.lambdify([step, t, *own.axes, *kept.values()], change, cse=True)
    return [orders[term] for term in kept], function


def difference(u: np.ndarray, orders: Orders, spacing: list[float]) -> np.ndarray:
    for axis, (order, h) in enumerate(zip(orders, spacing, strict=True)):
        u = np.moveaxis(u, axis, 0)
        if order == 0:
            u = u[1:-1]
        elif order == 1:
            u = (u[2:] - u[:-2]) / (2 * h)
        else:
            u = (u[2:] + u[:-2] - 2 * u[1:-1]) / h**2
        u = np.moveaxis(u, 0, axis)
    return u


def solve(row: dict[str, str], refinement: int) -> tuple[np.ndarray, np.ndarray]:
    """The values at t = 1, and those of the problem's solution."""
    own = problem(row["example"], row["case"])
    counts = [refinement * int(count) for count in row["intervals"].split("x")]
    steps, (low, high) = (
        refinement**2 * int(row["steps"]),
        (-5, 5) if own.has_zero_walls else (0, 1),
    )
    spacing = [(high - low) / count for count in counts]
    nodes = np.meshgrid(*[np.linspace(low, high, count + 1) for count in counts], indexing="ij")
    exact = sp.lambdify([t, *own.axes], own.solution)
    slopes = [sp.lambdify([t, *own.axes], own.solution.diff(axis)) for axis in own.axes]
    orders, change = increment(row["example"], row["case"], row["method"])
    u, inside = exact(0.0, *nodes), (slice(1, -1),) * len(counts)
    for step in range(steps):
        differences = [difference(u, order, spacing) for order in orders]
        u[inside] += change(1 / steps, step / steps, *[c[inside] for c in nodes], *differences)
        for axis in reversed(range(len(counts))):
            for inward in (1, -1):
                lines = np.moveaxis(u, axis, 0)[::inward]
                wall = [(step + 1) / steps, *[np.moveaxis(c, axis, 0)[::inward][0] for c in nodes]]
                if row["boundary"] == "neumann":
                    inner = 48 * lines[1] - 36 * lines[2] + 16 * lines[3] - 3 * lines[4]
                    lines[0] = (inner - 12 * inward * spacing[axis] * slopes[axis](*wall)) / 25
                else:
                    lines[0] = 0 if own.has_zero_walls else exact(*wall)
    return u, exact(1.0, *nodes)


def main(most_work: float) -> int:
    path = Path(__file__).parents[2] / "examples/paper/tables.csv"
    verdicts = []
    for row in csv.DictReader(path.read_text().splitlines()):
        # NumPy spends as long on a call as on a few thousand nodes.
        nodes = max(math.prod(map(int, row["intervals"].split("x"))), 3000)
        work = nodes * int(row["steps"]) * (17 if row["example"] == "3" else 1)
        if row["status"] not in ("reproduced", "differs") or work > most_work:
            continue
        u, right = solve(row, 1)
        if row["example"] == "3":
            right = solve(row, 2)[0][::2, ::2]
        error, stated = np.abs(u - right).max(), float(row["recomputed_error"])
        round_off = np.finfo(float).eps * np.abs(u).max() * math.sqrt(int(row["steps"]))
        verdicts.append(abs(error - stated) <= max(1e-3 * stated, round_off))
        name = " ".join(row[key] for key in ("table", "case", "ratio", "intervals"))
        print(f"{name:32} {error:.4e} {stated:.4e} {'' if verdicts[-1] else 'differs'}")
    print(f"{sum(verdicts)} of {len(verdicts)} rows agree")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 1e7))
