"""Smooth reaction and diffusion in a periodic box: Fourier collocation and SciPy's DOP853."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import solve_ivp

from ..formula import Array, evaluate
from ..problem import Nodes, Problem, Truth

POINTS = (25, 35, 49, 75, 105)
"""Per axis. They are odd, so that every wave has its opposite."""


def fourier_collocation(problem: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
    """Each solution is bounded by its distance from the one before."""
    coarse = _solve(problem, nodes, POINTS[0])
    for points in POINTS[1:]:
        fine = _solve(problem, nodes, points)
        yield {
            unknown.name: Truth(values, float(np.abs(values - earlier).max()))
            for unknown, values, earlier in zip(problem.unknowns, fine, coarse, strict=True)
        }
        coarse = fine


def _solve(problem: Problem, nodes: Nodes, points: int) -> list[Array]:
    unknowns, spans = problem.unknowns, problem.domain.values()
    grid = tuple(np.linspace(low, high, points, endpoint=False) for low, high in spans)
    waves = [2 * np.pi * np.fft.fftfreq(points, (high - low) / points) for low, high in spans]
    laplacian = -sum(wave**2 for wave in np.ix_(*waves))
    diffusion = [evaluate(u.conductivity, problem.parameters) * laplacian for u in unknowns]
    first = np.array([problem.on_nodes(unknown.initial, grid, 0.0) for unknown in unknowns])

    def derivative(_: float, flat: Array) -> Array:
        state = dict(zip((u.name for u in unknowns), flat.reshape(first.shape), strict=True))
        return np.ravel(
            [
                np.fft.ifftn(symbol * np.fft.fftn(state[unknown.name])).real
                + evaluate(unknown.source, {**problem.parameters, **state})
                for unknown, symbol in zip(unknowns, diffusion, strict=True)
            ]
        )

    # The error in time falls with that in space, so that the bound sees both.
    tolerance, end = 1e-7 * (POINTS[0] / points) ** 6, problem.end_time
    last = solve_ivp(
        derivative, (0, end), first.ravel(), "DOP853", [end], rtol=tolerance, atol=tolerance
    ).y.reshape(first.shape)
    solutions = []
    for values in last:
        series = np.fft.fftn(values, norm="forward")
        for wave, axis, (low, _) in zip(waves, nodes, spans, strict=True):
            series = np.tensordot(series, np.exp(1j * np.outer(wave, axis - low)), (0, 0))
        solutions.append(series.real)
    return solutions
