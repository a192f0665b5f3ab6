"""Devito, pystencils and Numba on kernels of several arrays: a system, and the flux form.

A step is a list of sweeps, each of which sets some arrays from others. The data vanish near the
walls, so the two outermost layers of nodes are left alone.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp

from throughput import (
    LINE,
    Advance,
    Array,
    devito_compile,
    numba_compile,
    pystencils_compile,
    toolchains,
)

REACH = 2
Load = Callable[[int, int, int], sp.Expr]
"""The value of an array, so many nodes away along each axis."""
Sweep = Callable[[Load], dict[int, sp.Expr]]
"""The new values, by array."""


def gray_scott(source: int, target: int, at: Load) -> dict[int, sp.Expr]:
    """The `wide` scheme at unit spacing, with a step of 1/2."""
    step, feed, kill, diffusions = 0.5, 0.037, 0.06, (0.16, 0.08)
    u, v = at(source, 0, 0), at(source + 1, 0, 0)
    slopes, seconds, fourths, corners = [], [], [], []
    for own in (partial(at, source), partial(at, source + 1)):
        near = own(1, 0) + own(-1, 0) + own(0, 1) + own(0, -1)
        far = own(2, 0) + own(-2, 0) + own(0, 2) + own(0, -2)
        diagonal = own(1, 1) + own(1, -1) + own(-1, 1) + own(-1, -1)
        slopes.append((own(1, 0) - own(-1, 0), own(0, 1) - own(0, -1)))
        seconds.append(near - 4 * own(0, 0))
        fourths.append(far - 4 * near + 12 * own(0, 0))
        corners.append(diagonal - 2 * near + 4 * own(0, 0))
    made = u * v * v
    reactions = (feed * (1 - u) - made, made - (feed + kill) * v)
    rates = [
        a * second + own for a, second, own in zip(diffusions, seconds, reactions, strict=True)
    ]
    bent = v * v * seconds[0] + 2 * u * v * seconds[1]
    bent += sum(
        rise_v * (v * rise_u + 0.5 * u * rise_v) for rise_u, rise_v in zip(*slopes, strict=True)
    )
    hastened = v * v * rates[0] + 2 * u * v * rates[1]
    new = {}
    for field, (sign, decay) in enumerate(((-1, feed), (1, feed + kill))):
        a = diffusions[field]
        second = a * a * (fourths[field] + 2 * corners[field])
        second += sign * (a * bent + hastened) - decay * (a * seconds[field] + rates[field])
        gain = step * (rates[field] - a / 12 * fourths[field]) + step**2 / 2 * second
        new[target + field] = (u, v)[field] + gain
    return new


def porous(source: int, target: int, weight: float, at: Load) -> dict[int, sp.Expr]:
    """A stage of the formula of Shu and Osher for ``u_t = laplacian(u^2)``, with a step of 1/32."""
    around = sum(at(source, i, j) ** 2 for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1)))
    euler = at(source, 0, 0) + (around - 4 * at(source, 0, 0) ** 2) / 32
    return {target: (1 - weight) * at(0, 0, 0) + weight * euler}


@dataclass(frozen=True)
class Kernel:
    sweeps: list[Sweep]
    steps: int
    """That the sweeps take together. They end in the arrays that they start from."""
    levels: list[tuple[float, float]]
    """By array: its value at the walls, and the height of its bump."""


KERNELS = {
    "grayscott2d": Kernel(
        [partial(gray_scott, 0, 2), partial(gray_scott, 2, 0)], 2, [(1, -0.5), (0, 0.4)] * 2
    ),
    "porous2d": Kernel(
        [partial(porous, 0, 1, 1), partial(porous, 1, 2, 1 / 4), partial(porous, 2, 0, 2 / 3)],
        1,
        [(0.5, 1)] * 3,
    ),
}


class Case:
    """The arrays, with the first node that is updated at the start of a cache line."""

    def __init__(self, kernel: str, size: int, threads: int) -> None:
        self.kernel, self.size, self.threads = KERNELS[kernel], size, threads
        self.inner = size + 1 - 2 * REACH
        shape = (len(self.kernel.levels), size + 2, LINE * (size // LINE + 3))
        raw = np.zeros(math.prod(shape) + LINE)
        start = -raw.ctypes.data // 8 % LINE
        self.padded: Array = raw[start : start + math.prod(shape)].reshape(shape)
        self.arrays: Array = self.padded[:, : size + 1, LINE - REACH : LINE - REACH + size + 1]
        x, y = np.ogrid[: size + 1, : size + 1]
        envelope = np.exp(-150 * ((x / size - 0.5) ** 2 + (y / size - 0.5) ** 2))
        self.bump: Array = envelope * (0.6 + 0.3 * np.sin((x + 2 * y) / 8))

    def measure(self, advance: Advance, steps: int) -> tuple[float, tuple[float, float]]:
        """The seconds and the checksums."""
        for array, (wall, height) in zip(self.arrays, self.kernel.levels, strict=True):
            array[:] = wall + height * self.bump
        start = time.perf_counter()
        advance(steps // self.kernel.steps)
        seconds = time.perf_counter() - start
        return seconds, (float(self.arrays[0].sum()), float(self.arrays[0].max()))


def straight_line(
    sweep: Sweep, at: Load
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], dict[int, sp.Expr]]:
    """With each common part named. It is built unevaluated where SymPy would multiply out."""
    loads: dict[sp.Symbol, sp.Expr] = {}

    def load(array: int, i: int, j: int) -> sp.Symbol:
        symbol = sp.Symbol(f"a{array}_{i + REACH}{j + REACH}")
        loads[symbol] = at(array, i, j)
        return symbol

    with sp.core.parameters.distribute(False):
        new = sweep(load)
        named, values = sp.cse(list(new.values()))
        named = [(name, value.xreplace(loads)) for name, value in named]
        return named, {key: value.xreplace(loads) for key, value in zip(new, values, strict=True)}


def with_numba(case: Case) -> Advance:
    import numba

    numba.set_num_threads(case.threads)
    row, names = case.padded.shape[2], ", ".join(f"a{k}" for k in range(len(case.padded)))

    def at(array: int, i: int, j: int) -> sp.Symbol:
        return sp.Symbol(f"a{array}[p + uint64({(i + REACH) * row + j + LINE})]")

    lines = [f"def run({names}, rounds):", " for _ in range(rounds):"]
    for sweep in case.kernel.sweeps:
        named, new = straight_line(sweep, at)
        lines += [f"  for i in prange({case.inner}):", f"   for j in range({case.inner}):"]
        lines += [f"    p = uint64(i) * uint64({row}) + uint64(j)"]
        lines += [f"    {name} = {value}" for name, value in named]
        lines += [f"    {at(array, 0, 0)} = {value}" for array, value in new.items()]
    run = numba_compile("\n".join(lines), "run", parallel=True)
    return partial(run, *(array.ravel() for array in case.padded))


def with_pystencils(case: Case, compiler: str, width: int) -> Advance:
    import pystencils as ps

    arrays = {f"a{k}": array for k, array in enumerate(case.arrays)}
    fields = [ps.Field.create_from_numpy_array(*pair) for pair in arrays.items()]
    calls = []
    for sweep in case.kernel.sweeps:
        named, new = straight_line(sweep, lambda array, i, j: fields[array][i, j])
        pairs = [*named, *((fields[array].center, value) for array, value in new.items())]
        lines = list(itertools.starmap(ps.Assignment, pairs))
        kernel = pystencils_compile(lines, compiler, width, case.threads, ghost_layers=REACH)
        used = {field.name: arrays[field.name] for field in kernel.kernel.get_fields()}
        calls.append(partial(kernel, **used))

    def advance(rounds: int) -> None:
        for call in calls * rounds:
            call()

    return advance


def with_devito(case: Case, compiler: str, width: int) -> Advance:
    import devito as dv
    from devito.data.allocators import DataReference
    from devito.types import Symbol

    dv.configuration["log-level"] = "ERROR"
    grid = dv.Grid(shape=(case.inner,) * 2, dtype=np.float64)
    sides = zip((REACH, LINE), case.padded.shape[1:], strict=True)
    halo = tuple((before, length - before - case.inner) for before, length in sides)
    shared = {"grid": grid, "space_order": (4, halo), "initializer": lambda _: None}
    fields = [
        dv.Function(name=f"a{k}", allocator=DataReference(array), **shared)
        for k, array in enumerate(case.padded)
    ]
    (x, y), equations = grid.dimensions, []
    equal = partial(dv.Eq, implicit_dims=(grid.time_dim, x, y))
    for index, sweep in enumerate(case.kernel.sweeps):
        named, new = straight_line(sweep, lambda array, i, j: fields[array][x + i, y + j])
        names = {name: Symbol(name=f"s{index}{name}", dtype=np.float64) for name, _ in named}
        equations += [equal(names[name], value.xreplace(names)) for name, value in named]
        equations += [
            equal(fields[array][x, y], value.xreplace(names)) for array, value in new.items()
        ]
    operator = devito_compile(equations, compiler, width, threaded=False)
    return lambda rounds: operator.apply(time_m=0, time_M=rounds - 1)


def entries(case: Case) -> Iterator[tuple[str, Advance]]:
    """On one thread."""
    yield "numba", with_numba(case)
    for compiler, width in toolchains():
        yield "pystencils", with_pystencils(case, compiler, width)
        yield "devito", with_devito(case, compiler, width)
