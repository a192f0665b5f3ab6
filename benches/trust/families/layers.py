"""Materials that jump: walls in layers, thin barriers, and layers at any angle to the grid."""

import itertools
import math

import numpy as np

from ..draw import Draw, rounded
from ..formula import Array, piecewise
from ..problem import PERIODIC, Geometry, Nodes, Problem, Unknown, Wall
from ..references.exact import formulas, two_resolutions
from ..references.laplace import Body, Layer
from .bodies import ANY_KIND, DRIVING, INSULATED, body_problem, held, layered_unknown, surface

MATERIALS = {
    "copper": Layer(390.0, 3.4e6),
    "steel": Layer(45.0, 3.8e6),
    "concrete": Layer(1.4, 2.0e6),
    "brick": Layer(0.8, 1.6e6),
    "plastic": Layer(0.2, 1.7e6),
    "wood": Layer(0.13, 8e5),
    "foam": Layer(0.035, 4e4),
}
"""Typical conductivities in W/(m K), and heat capacities in J/(m^3 K)."""


def layered_wall(draw: Draw) -> Problem:
    return _laminate(draw, "cartesian", 0.0)


def layered_pipe_or_shell(draw: Draw) -> Problem:
    bore = draw.choice([0.0, rounded(draw.log_uniform(5e-3, 0.2), 2)])
    return _laminate(draw, "spherical" if draw.chance(0.5) else "cylindrical", bore)


def _laminate(draw: Draw, geometry: Geometry, start: float) -> Problem:
    layers = [draw.choice(list(MATERIALS.values()))]
    for _ in range(draw.choice([1, 2, 2, 3, 4])):
        layers.append(draw.choice([each for each in MATERIALS.values() if each != layers[-1]]))
    widths = [rounded(draw.log_uniform(1e-3, 0.2), 2) for _ in layers]
    edges = [rounded(edge, 6) for edge in itertools.accumulate(widths, initial=start)]
    resistance = sum(w / layer.conductivity for w, layer in zip(widths, layers, strict=True))
    capacity = sum(w * layer.storage for w, layer in zip(widths, layers, strict=True))
    base, rise = draw.choice([20.0, 293.15]), draw.log_uniform(10, 800)
    inner, outer = (
        surface(draw, draw.choice(kinds), base, change, layer.conductivity, 1 / resistance)
        for kinds, change, layer in ((ANY_KIND, -10.0, layers[0]), (DRIVING, rise, layers[-1]))
    )
    end_time = resistance * capacity * draw.log_uniform(2e-3, 3)
    return body_problem(geometry, edges, layers, (inner, outer), base, end_time)


def thin_barrier(draw: Draw) -> Problem:
    """A membrane or a film of glue, far thinner than a cell, which resists as much as the rest."""
    scales, share = draw.scales(), draw.log_uniform(1e-5, 1e-2)
    k, place = scales.diffusivity, rounded(scales.length * draw.uniform(0.2, 0.8))
    barrier = Layer(rounded(k * share / draw.log_uniform(0.1, 30)))
    edges = [0.0, place, rounded(place + share * scales.length, 9), scales.length]
    return body_problem(
        draw.geometry(),
        edges,
        [Layer(k, initial=scales.swing), barrier, Layer(k)],
        (INSULATED, draw.choice([INSULATED, held(scales.base, 0.0)])),
        scales.base,
        scales.time * draw.log_uniform(0.01, 5),
    )


def oblique_interface(draw: Draw) -> Problem:
    """Two materials meet in a plane at any angle."""
    contrast = draw.log_uniform(2, 1000)
    far_side = Layer(contrast, rounded(contrast ** draw.uniform(0, 1)))
    return _oblique(draw, [draw.uniform(-0.2, 0.2)], [Layer(1.0), far_side])


def oblique_barrier(draw: Draw) -> Problem:
    place, width = draw.uniform(-0.2, 0.2), draw.log_uniform(1e-3, 0.08)
    barrier = Layer(rounded(width / draw.log_uniform(0.2, 100)))
    return _oblique(draw, [place, rounded(place + width, 6)], [Layer(1.0), barrier, Layer(1.0)])


def oblique_conductor(draw: Draw) -> Problem:
    """A fracture or a foil, which carries as much along itself as the rest does."""
    place, width = draw.uniform(-0.2, 0.2), draw.log_uniform(1e-3, 0.05)
    conductor = Layer(rounded(draw.log_uniform(0.1, 3) / width))
    return _oblique(draw, [place, rounded(place + width, 6)], [Layer(1.0), conductor, Layer(1.0)])


def _oblique(draw: Draw, interfaces: list[float], layers: list[Layer]) -> Problem:
    """A steady flow across the layers, and a decaying wave `X(across)*cos(wave*along + phase)`.

    In each layer `X` is a sum of two circular or hyperbolic functions. Its value and its flow
    are carried from one interface to the next, as are those of the steady part.
    """
    axes = draw.choice(["xy"] * 5 + ["xyz"])
    normal = draw.direction(len(axes)) if draw.chance(0.8) else [1.0, 0.0, 0.0][: len(axes)]
    tangent = np.array([-normal[1], normal[0]]) / math.hypot(*normal[:2])
    across = "(" + " + ".join(f"{n}*{x}" for n, x in zip(normal, axes, strict=True)) + ")"
    along = f"({tangent[0]}*x + {tangent[1]}*y)"
    wave = draw.uniform(1, 4)
    decay = rounded(wave**2 * draw.uniform(1.05, 2))
    steady_flow = 1 / (1 + float(np.ptp(interfaces)) / layers[1].conductivity)
    level, value, flow, pieces = 0.0, 1.0, steady_flow * draw.uniform(-1, 1), []
    starts = [interfaces[0], *interfaces]
    for layer, start, end in zip(layers, starts, [*interfaces, interfaces[-1]], strict=True):
        k, square = layer.conductivity, decay * layer.storage / layer.conductivity - wave**2
        m, (even, odd) = math.sqrt(abs(square)), ("cos", "sin") if square > 0 else ("cosh", "sinh")
        depth = f"({across} - {start})"
        mode = f"{value}*{even}({m}*{depth}) + {flow / (k * m)}*{odd}({m}*{depth})"
        pieces.append((f"{level} + {steady_flow / k}*{depth}", mode))
        c, s = (getattr(math, name)(m * (end - start)) for name in (even, odd))
        value, flow = value * c + flow * s / (k * m), flow * c - value * k * square * s / m
        level += steady_flow * (end - start) / k
    steady, mode = (piecewise(across, interfaces, list(part)) for part in zip(*pieces, strict=True))
    exact = f"{steady} + {mode}*cos({wave}*{along} + {draw.uniform(0, 3)})*exp(-{decay}*t)"
    materials = layered_unknown(across, interfaces, layers, 0.0, {})
    walls = {"all": Wall("dirichlet", exact)}
    return Problem(
        domain=dict.fromkeys(axes, (-0.5, 0.5)),
        end_time=rounded(draw.log_uniform(0.1, 1.5) / decay),
        parameters={},
        unknowns=[Unknown("T", exact, walls, materials.conductivity, materials.storage)],
        reference=formulas(T=exact),
    )


def periodic_laminate(draw: Draw) -> Problem:
    """Slanted layers with a barrier between, and no wall that tells the solver the answer.

    The solution depends only on the distance from the middle of the warm layer.
    """
    p, q = draw.choice([(1, 0), (1, 1), (1, -1), (2, 1), (1, -2), (3, 1), (2, 3)])
    pitch, shift = 1 / math.hypot(p, q), draw.uniform(0, 1)
    place, width = rounded(pitch * draw.uniform(0.1, 0.3)), pitch * draw.log_uniform(3e-3, 0.1)
    edges = [0.0, place, rounded(place + width, 5), pitch / 2]
    barrier = Layer(rounded(width / pitch / draw.log_uniform(0.2, 30)))
    layers = [Layer(1.0, initial=1.0), barrier, Layer(draw.log_uniform(0.3, 3))]
    body, end_time = Body("cartesian", edges, layers), rounded(pitch**2 * draw.log_uniform(0.01, 1))

    def solution(nodes: Nodes, is_fine: bool) -> Array:
        x, y = np.ix_(*nodes)
        return body.solution(pitch * abs((p * x + q * y + shift) % 1 - 0.5), end_time, is_fine)

    distance = f"{pitch}*abs(mod({p}*x + {q}*y + {shift}, 1) - 0.5)"
    return Problem(
        domain={"x": (0.0, 1.0), "y": (0.0, 1.0)},
        end_time=end_time,
        parameters={},
        unknowns=[layered_unknown(distance, edges[1:-1], layers, 0.0, {"all": PERIODIC})],
        reference=two_resolutions(solution),
    )


def round_inclusion(draw: Draw) -> Problem:
    """A warm fibre or grain of another material, perhaps coated, on a Cartesian grid."""
    axes, radius = draw.choice(["xy"] * 4 + ["xyz"]), draw.uniform(0.08, 0.3)
    centre = [draw.uniform(-0.1, 0.1) for _ in axes]
    edges = [0.0, radius, 3.0]
    layers = [Layer(draw.log_uniform(0.05, 50), draw.log_uniform(0.3, 3), initial=1.0), Layer(1.0)]
    if draw.chance(0.5):
        coat = draw.log_uniform(2e-3, 0.03)
        edges.insert(2, rounded(radius + coat, 5))
        layers.insert(1, Layer(rounded(coat / draw.log_uniform(0.03, 3))))
    body = Body("cylindrical" if axes == "xy" else "spherical", edges, layers)
    end_time = draw.log_uniform(2e-3, 8e-3)

    def solution(nodes: Nodes, is_fine: bool) -> Array:
        square = sum((x - c) ** 2 for x, c in zip(np.ix_(*nodes), centre, strict=True))
        return body.solution(np.sqrt(square), end_time, is_fine)

    # By the maximum principle, cold walls change no value by more than they would have reached.
    at_nearest_wall = abs(float(body.solution(np.array([0.9]), end_time, True)[0]))
    square = " + ".join(f"({x} - {c})^2" for x, c in zip(axes, centre, strict=True))
    walls = {"all": Wall("dirichlet")}
    return Problem(
        domain=dict.fromkeys(axes, (-1.0, 1.0)),
        end_time=end_time,
        parameters={},
        unknowns=[layered_unknown(f"sqrt({square})", edges[1:-1], layers, 0.0, walls)],
        reference=two_resolutions(solution, bound=at_nearest_wall),
    )


FAMILIES = (
    layered_wall,
    layered_pipe_or_shell,
    thin_barrier,
    oblique_interface,
    oblique_barrier,
    oblique_conductor,
    periodic_laminate,
    round_inclusion,
)
