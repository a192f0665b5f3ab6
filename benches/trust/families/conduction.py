"""Linear conduction in one material: every kind of wall, every geometry, offsets and SI scales."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from ..draw import Draw, rounded
from ..formula import Array
from ..problem import CLOSED, Geometry, Nodes, Problem, Unknown, Wall
from ..references.exact import formulas, two_resolutions
from ..references.laplace import Body, Condition, Layer
from .bodies import ANY_KIND, DRIVING, INSULATED, WallKind, body_problem, held, surface


def quenched_slab(draw: Draw) -> Problem:
    """Walls that disagree with the initial state, from the first moments to near rest."""
    return _quench(draw, "cartesian")


def quenched_ball_or_rod(draw: Draw) -> Problem:
    return _quench(draw, "spherical" if draw.chance(0.5) else "cylindrical")


def _quench(draw: Draw, geometry: Geometry) -> Problem:
    scales, storage = draw.scales(), draw.choice([1.0, draw.log_uniform(1e5, 4e6)])
    k = rounded(scales.diffusivity * storage)
    inner, outer = (
        surface(draw, draw.choice(kinds), scales.base, rise, k, k / scales.length)
        for kinds, rise in ((ANY_KIND, rounded(scales.swing / 3)), (DRIVING, scales.swing))
    )
    end_time = scales.time * draw.log_uniform(3e-4, 3)
    layers = [Layer(k, storage)]
    return body_problem(
        geometry, [0.0, scales.length], layers, (inner, outer), scales.base, end_time
    )


def around_a_well(draw: Draw) -> Problem:
    """A well, a wire or a droplet that is far smaller than its surroundings."""
    scales = draw.scales()
    radius, k = rounded(scales.length * draw.log_uniform(2e-3, 0.2)), scales.diffusivity
    inner = surface(draw, draw.choice(DRIVING), scales.base, scales.swing, k, k / radius)
    return body_problem(
        "spherical" if draw.chance(0.5) else "cylindrical",
        [radius, scales.length],
        [Layer(k)],
        (inner, draw.choice([held(scales.base, 0.0), INSULATED])),
        scales.base,
        scales.time * draw.log_uniform(1e-3, 30),
    )


def fin_or_pellet(draw: Draw) -> Problem:
    """A linear loss, whose Thiele modulus confines the solution to a layer at the wall."""
    scales, modulus = draw.scales(), draw.log_uniform(1, 300)
    k, loss = scales.diffusivity, rounded(modulus**2 / scales.time)
    conductance = k * modulus / scales.length
    outer = surface(draw, draw.choice(DRIVING), scales.base, scales.swing, k, conductance)
    return body_problem(
        draw.geometry(),
        [0.0, scales.length],
        [Layer(k, loss=loss)],
        (INSULATED, outer),
        scales.base,
        draw.log_uniform(0.3, 1000) / loss,
    )


def flash(draw: Draw) -> Problem:
    """A short pulse of heat on one face, at some time in the run."""
    scales = draw.scales()
    end_time = rounded(scales.time * draw.log_uniform(0.01, 1))
    start = rounded(end_time * draw.choice([0.0, draw.uniform(0.05, 0.8)]))
    stop = rounded(start + end_time * draw.log_uniform(1e-4, 0.1), 6)
    q = rounded(scales.swing * scales.length / (stop - start))
    k, edges = scales.diffusivity, [0.0, scales.length]
    body = Body("cartesian", edges, [Layer(k)], inner=Condition(0.0, 1.0, q))

    def solution(nodes: Nodes, is_fine: bool) -> Array:
        on, off = (body.solution(nodes[0], end_time - time, is_fine) for time in (start, stop))
        return scales.base + on - off

    pulse = Wall("flux", f"if(t < {start}, 0, if(t < {stop}, q, 0))")
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=end_time,
        parameters={"k": k, "q": q},
        unknowns=[Unknown("T", str(scales.base), {"x_min": pulse, "x_max": CLOSED}, "k")],
        reference=two_resolutions(solution),
        jumps={"t": [time for time in (start, stop) if time]},
    )


def seasons(draw: Draw) -> Problem:
    """A wave of temperature enters the ground, over many periods."""
    period, a = draw.choice([86_400.0, 31_557_600.0, 1.0]), draw.log_uniform(1e-7, 2e-6)
    depth = math.sqrt(a * period / math.pi)
    wave = "base + swing*exp(-x/depth)*sin(2*pi*t/period - x/depth)"
    return Problem(
        domain={"x": (0.0, rounded(depth * draw.log_uniform(3, 60), 2))},
        end_time=rounded(period * draw.log_uniform(0.5, 60), 4),
        parameters={
            "a": a,
            "period": period,
            "depth": depth,
            "base": draw.choice([0.0, 283.15]),
            "swing": draw.uniform(2, 20),
        },
        unknowns=[Unknown("T", wave, {"all": Wall("dirichlet", wave)}, "a")],
        reference=formulas(T=wave),
        is_smooth=True,
    )


def large_offset(draw: Draw) -> Problem:
    """A small ripple on a large level, for a moment or for ages."""
    scales = draw.scales()
    wave = f"({draw.choice([1, 2, 3, 6])}*pi/L)"
    ripple = f"level + swing*cos({wave}*x)*exp(-a*{wave}^2*t)"
    times = draw.choice([(1e-3, 0.1), (1e-3, 0.1), (1, 1e6)])
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=rounded(scales.time * draw.log_uniform(*times)),
        parameters={
            "a": scales.diffusivity,
            "L": scales.length,
            "swing": scales.swing,
            "level": rounded(scales.swing * draw.log_uniform(1e2, 1e6)),
        },
        unknowns=[Unknown("p", ripple, {"all": Wall(draw.choice(["neumann", "flux"]))}, "a")],
        reference=formulas(p=ripple),
        is_smooth=True,
    )


def quenched_block(draw: Draw) -> Problem:
    """A bar, a can or a brick. Its solution is the product of those along its axes."""
    scales, axes = draw.scales(), draw.choice(["xy", "xy", "rz", "xyz"])
    k, end_time = scales.diffusivity, rounded(scales.time * draw.log_uniform(2e-3, 0.3))
    kinds: list[WallKind] = ["held", "cooled", "cooled"]
    bodies = []
    walls: dict[str, Wall] = {}
    for axis in axes:
        length = rounded(scales.length * draw.uniform(0.5, 2), 2)
        inner, outer = (
            surface(draw, draw.choice(options), scales.base, 0.0, k, k / length)
            for options in ([*kinds, "closed"], kinds)
        )
        walls |= {f"{axis}_min": inner.wall, f"{axis}_max": outer.wall}
        geometry: Geometry = "cylindrical" if axis == "r" else "cartesian"
        slab = Body(geometry, [0.0, length], [Layer(k, initial=1.0)])
        bodies.append(replace(slab, inner=inner.condition, outer=outer.condition))
    walls.pop("r_min", None)

    def solution(nodes: Nodes, is_fine: bool) -> Array:
        factors = (b.solution(x, end_time, is_fine) for b, x in zip(bodies, nodes, strict=True))
        return scales.base + scales.swing * reduce(np.multiply.outer, factors)

    return Problem(
        domain={axis: (0.0, body.edges[1]) for axis, body in zip(axes, bodies, strict=True)},
        end_time=end_time,
        parameters={"k": k},
        unknowns=[Unknown("T", str(scales.base + scales.swing), walls, "k")],
        reference=two_resolutions(solution),
        geometry=bodies[0].geometry,
    )


FAMILIES = (
    quenched_slab,
    quenched_ball_or_rod,
    around_a_well,
    fin_or_pellet,
    flash,
    seasons,
    large_offset,
    quenched_block,
)
