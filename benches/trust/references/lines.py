"""The method of lines in 1D: finite volumes of order 2, SciPy's LSODA and Richardson's rule."""

import itertools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.interpolate import make_interp_spline

from ..formula import Array, evaluate, names
from ..problem import RADIAL_POWER, Nodes, Problem, Truth, Unknown

INTERVALS = (64, 128, 256, 512, 1024, 2048, 4096)
"""Between one jump of the data and the next."""
LEAST_GAIN = 2.5
"""Order 2 gains 4 on each finer mesh. With much less, the meshes have not resolved the solution."""
ERROR_PER_TOLERANCE = 30
"""LSODA controls the error of a step. That of the whole run is taken as this many times more."""
MOST_STEPS = 20_000
"""A mesh that needs more is given up, and so are the finer ones."""

Values = dict[str, Array | float]


def method_of_lines(problem: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
    """Extrapolates from two meshes, and bounds that by the extrapolation before it."""
    solutions = []
    for intervals in INTERVALS:
        # The error in time falls with that in space, so that differences show both.
        tolerance = max(1e-7 * (INTERVALS[0] / intervals) ** 3, 1e-11)
        try:
            solutions.append(_Mesh(problem, intervals).solve(nodes[0], tolerance))
        except ODEintWarning:
            if solutions:
                return
        if len(solutions) < 3:
            continue
        truths = {}
        for unknown, coarse, middle, fine in zip(problem.unknowns, *solutions[-3:], strict=True):
            before, last = np.abs(middle - coarse).max(), np.abs(fine - middle).max()
            in_time = ERROR_PER_TOLERANCE * tolerance * np.abs(fine).max()
            if last <= max(before / LEAST_GAIN, in_time):
                best, earlier = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
                truths[unknown.name] = Truth(best, float(np.abs(best - earlier).max() + in_time))
        if len(truths) == len(problem.unknowns):
            yield truths


class _Mesh:
    """Has nodes on the walls and on each jump, and crowds them there.

    Each interval has two halves, which belong to the cells of the nodes at its ends. Data are read
    in the middle of a half, so never on a jump. Arrays of halves are indexed by the end first.
    """

    def __init__(self, problem: Problem, intervals: int) -> None:
        self.problem, self.intervals = problem, intervals
        ((self.axis, (low, high)),) = problem.domain.items()
        self.edges = [low, *problem.jumps.get(self.axis, []), high]
        share = np.linspace(0, 1, intervals + 1)[:-1]
        share = share - 0.9 * np.sin(2 * np.pi * share) / (2 * np.pi)
        pieces = [a + (b - a) * share for a, b in itertools.pairwise(self.edges)]
        self.x = np.concatenate([*pieces, [high]])
        self.widths, self.faces = np.diff(self.x), (self.x[1:] + self.x[:-1]) / 2
        power = RADIAL_POWER[problem.geometry]
        self.areas, self.wall_areas = self.faces**power, self.x[[0, -1]] ** power
        ends = np.array([self.x[:-1], self.x[1:]])
        self.halves = (ends + self.faces) / 2
        self.volumes = np.abs(ends ** (power + 1) - self.faces ** (power + 1)) / (power + 1)
        self.rates = [self._rate(unknown) for unknown in problem.unknowns]

    def solve(self, positions: Array, tolerance: float) -> Array:
        """The unknowns at the end time, one to a row."""
        problem, count = self.problem, len(self.problem.unknowns)
        state = np.array([self._initial(unknown) for unknown in problem.unknowns]).T
        sizes = np.abs([state, self._with_walls(state.ravel(), 0.0).T]).max(axis=(0, 1))
        sizes = np.where(sizes > 0, sizes, 1e-3 * (sizes.max() or 1.0))
        times = [0.0, *problem.jumps.get("t", []), problem.end_time]
        flat = state.ravel()
        for start, end in itertools.pairwise(times):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", ODEintWarning)
                flat = odeint(
                    self._derivative,
                    flat,
                    [start, end],
                    ml=2 * count - 1,
                    mu=2 * count - 1,
                    rtol=tolerance,
                    atol=np.tile(0.1 * tolerance * sizes, len(self.x)),
                    tcrit=[end],
                    h0=1e-12 * (end - start),
                    mxstep=MOST_STEPS,
                )[-1]
        final = self._with_walls(flat, problem.end_time)
        values = np.empty((count, len(positions)))
        owner = np.searchsorted(self.edges[1:-1], positions)
        for index in range(len(self.edges) - 1):
            piece = slice(index * self.intervals, (index + 1) * self.intervals + 1)
            spline = make_interp_spline(self.x[piece], final[:, piece], 5, axis=1)
            values[:, owner == index] = spline(positions[owner == index])
        return values

    def _over_cells(self, density: Array) -> Array:
        halves, cells = density * self.volumes, np.zeros(len(self.x))
        cells[:-1] = halves[0]
        cells[1:] += halves[1]
        return cells

    def _initial(self, unknown: Unknown) -> Array:
        values: Values = {**self.problem.parameters, self.axis: self.halves, "t": 0.0}
        values |= {each.name: evaluate(each.initial, values) for each in self.problem.unknowns}
        storage = evaluate(unknown.storage, values)
        return self._over_cells(storage * values[unknown.name]) / self._over_cells(storage)

    def _with_walls(self, flat: Array, time: float) -> Array:
        state = flat.reshape(len(self.x), -1).T.copy()
        for row, unknown in zip(state, self.problem.unknowns, strict=True):
            for side, end in (("min", 0), ("max", -1)):
                if (wall := unknown.wall(self.axis, side)) and wall.kind == "dirichlet":
                    place = {**self.problem.parameters, self.axis: self.x[end], "t": time}
                    row[end] = evaluate(wall.value, place)
        return state

    def _derivative(self, flat: Array, time: float) -> Array:
        faces: Values = {**self.problem.parameters, self.axis: self.faces, "t": time}
        halves: Values = {**faces, self.axis: self.halves}
        walls: list[Values] = [{**faces, self.axis: self.x[end]} for end in (0, -1)]
        state = self._with_walls(flat, time)
        for row, unknown in zip(state, self.problem.unknowns, strict=True):
            faces[unknown.name] = (row[1:] + row[:-1]) / 2
            halves[unknown.name] = np.array([row[:-1], row[1:]])
            walls[0][unknown.name], walls[1][unknown.name] = row[0], row[-1]
        rates = [rate(u, faces, halves, walls) for rate, u in zip(self.rates, state, strict=True)]
        return np.array(rates).T.ravel()

    def _rate(self, unknown: Unknown) -> Callable[[Array, Values, Values, list[Values]], Array]:
        carried = [*unknown.flux, *(f"({v})*{unknown.name}" for v in unknown.velocity)]
        flux = " + ".join(carried) or "0"
        conditions = [unknown.wall(self.axis, side) for side in ("min", "max")]
        if any(wall and wall.kind == "periodic" for wall in conditions):
            raise ValueError("the method of lines takes no periodic walls")
        fixed_capacity = None
        if names(unknown.storage) <= {*self.problem.parameters, self.axis, "if"}:
            place = {**self.problem.parameters, self.axis: self.halves}
            fixed_capacity = self._over_cells(evaluate(unknown.storage, place))

        def rate(u: Array, faces: Values, halves: Values, walls: list[Values]) -> Array:
            diffusion = evaluate(unknown.conductivity, faces) * (u[1:] - u[:-1]) / self.widths
            flow = self.areas * (evaluate(flux, faces) - diffusion)
            gain = self._over_cells(evaluate(unknown.source, halves))
            gain[:-1] -= flow
            gain[1:] += flow
            for end, outward, wall in zip((0, -1), (-1, 1), conditions, strict=True):
                if wall is None:
                    continue
                if wall.kind == "dirichlet":
                    gain[end] = 0
                    continue
                at = walls[end]
                given = evaluate(wall.value, at)
                if wall.kind == "robin":
                    given = (given - evaluate(wall.a, at) * u[end]) / evaluate(wall.b, at)
                if wall.kind != "flux":
                    given = evaluate(unknown.conductivity, at) * given
                    given = given - outward * evaluate(flux, at)
                gain[end] += self.wall_areas[end] * given
            if fixed_capacity is not None:
                return gain / fixed_capacity
            return gain / self._over_cells(evaluate(unknown.storage, halves))

        return rate
