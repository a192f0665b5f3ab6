"""Lines and stiff problems, solved with the best that users of Python have, on one thread.

Each peer is a function of one setting, such as a tolerance. It prepares and compiles all that it
can, and returns the call that is timed. That call gives the values that are judged.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numba
import numpy as np
import scipy.fft
import scipy.sparse as sparse
from scipy.integrate import odeint, solve_ivp

from throughput import Array

Solve = Callable[[], Array]
Rate = Callable[[Array, float], Array]
fast = partial(numba.njit, fastmath=True, error_model="numpy")

INTERVALS = 100
FISHER_STEPS = 600_000


def fisher_numba(is_driven: bool) -> Solve:
    """The corrected scheme at ratio 1/6 for ``u_t = u_xx + u*(1 - u)``, with constants folded."""
    n, ratio = INTERVALS, 1 / 6
    tau = ratio / n**2

    @fast(inline="always")
    def sweep(old: Array, new: Array) -> None:
        for node in range(n - 1):
            i = numba.uint64(node)
            left, u, right = old[i], old[i + numba.uint64(1)], old[i + numba.uint64(2)]
            bend, rise = left + right - 2 * u, right - left
            growth, slope = u - u * u, tau - 2 * tau * u
            gain = ratio * bend * (1 + slope) + tau * growth * (1 + 0.5 * slope)
            new[i + numba.uint64(1)] = u + gain - (tau * ratio / 4) * rise * rise

    @fast
    def run(initial: Array) -> Array:
        even, odd = initial.copy(), initial.copy()
        for pair in range(FISHER_STEPS // 2):
            sweep(even, odd)
            if is_driven:
                odd[0] = math.sin((2 * pair + 1) * tau)
            sweep(odd, even)
            if is_driven:
                even[0] = math.sin((2 * pair + 2) * tau)
        return even

    x = np.linspace(0, 1, n + 1)
    return partial(run, x + np.sin(np.pi * x))


def fisher_py_pde(is_driven: bool) -> Solve:
    """As many plain Euler steps, of order 2, through a compiled stepper."""
    import pde

    grid = pde.CartesianGrid([(0, 1)], INTERVALS)
    left = {"value_expression": "sin(t)"} if is_driven else {"value": 0}
    equation = pde.PDE({"u": "laplace(u) + u*(1 - u)"}, bc={"x-": left, "x+": {"value": 1}})
    initial = pde.ScalarField.from_expression(grid, "x + sin(pi*x)")
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(initial, 10 / FISHER_STEPS)

    def solve() -> Array:
        state = initial.copy()
        stepper(state, 0.0, 10.0)
        return state.data

    return solve


@dataclass(frozen=True)
class Line:
    """``capacity*u_t = (conductivity*u_x)_x - uptake*u/(u + HALF)``"""

    length: float
    end: float
    capacity: Callable[[Array], Array]
    conductivity: Callable[[Array], Array]
    uptake: Callable[[Array], Array]
    initial: Callable[[Array], Array]
    held: float | None
    """The value at x = 0. Otherwise that wall is closed."""
    inflow: float
    """At the other wall."""

    @property
    def centres(self) -> Array:
        return (np.arange(INTERVALS) + 0.5) * self.length / INTERVALS

    @property
    def nodes(self) -> Array:
        return np.linspace(0, self.length, INTERVALS + 1)


HALF = 5.8e-4
LINES = {
    "two_layers": Line(
        0.02,
        200.0,
        lambda x: 2e6 + 2e6 * (x > 0.01),
        lambda x: 1.0 + 19 * (x > 0.01),
        np.zeros_like,
        lambda x: np.full_like(x, 20.0),
        None,
        1e4,
    ),
    "biofilm_to_steady_state": Line(
        3e-4,
        10.0,
        np.ones_like,
        lambda x: np.full_like(x, 1e-4),
        lambda x: 14100.0 * (x > 2.7e-4),
        lambda x: 1 - x / 3e-4,
        1.0,
        0.0,
    ),
}


@cache
def line_rate(line: Line) -> Rate:
    """Finite volumes around the nodes, as ours are."""
    h = line.length / INTERVALS
    capacity, uptake = (
        np.convolve(of(line.centres), [h / 2, h / 2]) for of in (line.capacity, line.uptake)
    )
    conductance, scale = line.conductivity(line.centres) / h, 1 / capacity
    if line.held is not None:
        scale[0] = 0
    inflow, takes_up = line.inflow, bool(uptake.any())

    @fast
    def rate(u: Array, _: float) -> Array:
        rates, behind = np.empty_like(u), 0.0
        for i in range(INTERVALS + 1):
            ahead = conductance[i] * (u[i + 1] - u[i]) if i < INTERVALS else inflow
            loss = uptake[i] * u[i] / (abs(u[i]) + HALF) if takes_up else 0.0
            rates[i], behind = scale[i] * (ahead - behind - loss), ahead
        return rates

    return rate


def line_bdf(line: Line, tolerance: float) -> Solve:
    rate, initial = line_rate(line), line.initial(line.nodes)
    pattern = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(initial.size,) * 2)
    options = {
        "rtol": tolerance,
        "atol": tolerance * HALF,
        "jac_sparsity": pattern,
        "t_eval": [line.end],
    }
    swapped = lambda t, u: rate(u, t)  # noqa: E731
    return lambda: solve_ivp(swapped, (0, line.end), initial, "BDF", **options).y[:, -1]


def line_lsoda(line: Line, tolerance: float) -> Solve:
    rate, initial = line_rate(line), line.initial(line.nodes)
    options = {"rtol": tolerance, "atol": tolerance * HALF, "ml": 1, "mu": 1, "mxstep": 100_000}
    return lambda: odeint(rate, initial, (0, line.end), **options)[-1]


def at_nodes(line: Line, cells: Array) -> Array:
    """From values at the centres of cells."""
    h, conductivity = line.length / INTERVALS, line.conductivity(line.centres)
    first = cells[0] if line.held is None else line.held
    last = cells[-1] + line.inflow * h / 2 / conductivity[-1]
    return np.r_[first, (cells[1:] + cells[:-1]) / 2, last]


@cache
def py_pde_rate(line: Line) -> Rate:
    """Its own operators, compiled. The product rule is no use at a jump."""
    import pde

    grid, h = pde.CartesianGrid([(0, line.length)], INTERVALS), line.length / INTERVALS
    conductivity = line.conductivity(line.centres)
    left = {"derivative": 0} if line.held is None else {"value": line.held}
    laplace = grid.make_operator("laplace", {"x-": left, "x+": {"derivative": 0}}, backend="numba")
    if np.ptp(conductivity) > 0 or line.inflow:
        raise NotImplementedError("its operators have no conductivity on the faces")
    diffusion, uptake = conductivity[0], line.uptake(line.centres + h / 1e6)
    return fast(lambda u, _: diffusion * laplace(u) - uptake * u / (np.abs(u) + HALF))


def line_py_pde(line: Line, tolerance: float) -> Solve:
    """Under LSODA."""
    rate = py_pde_rate(line)
    options = {"rtol": tolerance, "atol": tolerance * HALF, "ml": 1, "mu": 1, "mxstep": 100_000}
    initial = line.initial(line.centres)
    return lambda: at_nodes(line, odeint(rate, initial, (0, line.end), **options)[-1])


def line_fipy(line: Line, steps: int) -> Solve:
    """Implicit Euler, with the uptake linearised at each step."""
    import fipy

    mesh = fipy.Grid1D(nx=INTERVALS, dx=line.length / INTERVALS)
    u, initial = fipy.CellVariable(mesh), line.initial(line.centres)
    capacity, conductivity, uptake = (
        fipy.CellVariable(mesh, value=of(line.centres))
        for of in (line.capacity, line.conductivity, line.uptake)
    )
    if line.held is not None:
        u.constrain(line.held, mesh.facesLeft)
    gain = fipy.DiffusionTerm(conductivity.harmonicFaceValue)
    gain += (mesh.facesRight * [[line.inflow]]).divergence
    equation = fipy.TransientTerm(capacity) == gain - fipy.ImplicitSourceTerm(uptake / (u + HALF))
    solver = fipy.LinearLUSolver(tolerance=1e-14)

    def solve() -> Array:
        u.setValue(initial)
        for _ in range(steps):
            equation.solve(u, dt=line.end / steps, solver=solver)
        return at_nodes(line, np.array(u.value))

    return solve


def hot_spot_bdf(tolerance: float) -> Solve:
    """Nine points and a corrected source, which have order 4 once the solution is steady."""
    n, width = 256, 0.015
    x, h = np.linspace(0, 1, n + 1)[1:-1], 1 / n
    spread = ((x[:, None] - 0.5) ** 2 + (x - 0.5) ** 2) / width**2
    source = np.exp(-spread) / (np.pi * width**2) * (1 + (h / width) ** 2 * (spread - 1) / 3)
    second, unit = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n - 1,) * 2), sparse.eye(n - 1)
    matrix = sparse.kron(second, unit + second / 6) + sparse.kron(unit, second)
    matrix, source = (matrix / h**2).tocsr(), source.ravel()

    def solve() -> Array:
        options = {"rtol": tolerance, "atol": tolerance, "jac": matrix, "t_eval": [0.5]}
        rate = lambda _, u: matrix @ u + source  # noqa: E731
        inside = solve_ivp(rate, (0, 0.5), np.zeros_like(source), "BDF", **options).y[:, -1]
        return np.pad(inside.reshape(n - 1, n - 1), 1).ravel()

    return solve


def gray_scott_fourier(modes: int, step: float) -> Solve:
    """Fourier modes with ETDRK4. Its weights are means over a circle, to avoid cancellation."""
    feed, kill, x = 0.037, 0.06, np.arange(modes) * 1.5 / modes
    along, across = (2 * np.pi * of(modes, 1.5 / modes) for of in (np.fft.fftfreq, np.fft.rfftfreq))
    square = along[:, None] ** 2 + across**2
    linear = step * np.array([-2e-5 * square - feed, -1e-5 * square - feed - kill])
    z = linear[..., None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    grown = np.exp(z)
    midway, first, middle, last = (
        step * weight.mean(-1).real
        for weight in (
            (np.exp(z / 2) - 1) / z,
            (-4 - z + grown * (4 - 3 * z + z**2)) / z**3,
            2 * (2 + z + grown * (z - 2)) / z**3,
            (-4 - 3 * z - z**2 + grown * (4 - z)) / z**3,
        )
    )
    whole, half = np.exp(linear), np.exp(linear / 2)
    centres = ((0.6, 0.7), (0.85, 0.9))
    seeds = sum(np.exp(-((x[:, None] - a) ** 2 + (x - b) ** 2) / 0.002) for a, b in centres)

    def reaction(state: Array) -> Array:
        u, v = scipy.fft.irfft2(state)
        made = scipy.fft.rfft2(u * v * v)
        rates = np.array([-made, made])
        rates[0, 0, 0] += feed * modes**2
        return rates

    def solve() -> Array:
        state = scipy.fft.rfft2([1 - 0.5 * seeds, 0.4 * seeds])
        for _ in range(round(1500 / step)):
            now, decayed = reaction(state), half * state
            early = decayed + midway * now
            at_early = reaction(early)
            at_late = reaction(decayed + midway * at_early)
            at_end = reaction(half * early + midway * (2 * at_late - now))
            state = whole * state + first * now + middle * (at_early + at_late) + last * at_end
        return scipy.fft.irfft2(state[1]).ravel()

    return solve
