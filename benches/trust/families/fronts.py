"""Nonlinear fronts: travelling waves, shocks, melting, and diffusion that vanishes."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from ..draw import Draw, rounded
from ..formula import Array, evaluate
from ..problem import CLOSED, RADIAL_POWER, Nodes, Problem, Unknown, Wall
from ..references.exact import formulas, two_resolutions
from ..references.lines import method_of_lines
from .bodies import first_axis


def fisher_wave(draw: Draw) -> Problem:
    """The wave of Ablowitz and Zeppetella, which runs into an unstable state."""
    # Ahead of it any disturbance grows as exp(rate*t), so a long run would only show round-off.
    width = math.sqrt(6)
    return _wave(draw, "rate*u*(1 - u)", "1/(1 + exp({}))^2", width, 5 / width, longest=20)


def bistable_front(draw: Draw) -> Problem:
    """Nagumo's front, which a coarse grid pins in place."""
    threshold = draw.uniform(0.05, 0.45)
    reaction, speed = f"rate*u*(1 - u)*(u - {threshold})", (1 - 2 * threshold) / math.sqrt(2)
    return _wave(draw, reaction, "(1 - tanh({}/2))/2", math.sqrt(2), speed)


def _wave(
    draw: Draw, reaction: str, shape: str, width: float, speed: float, longest: float = math.inf
) -> Problem:
    """`width`, `speed` and the `longest` run are those for unit diffusivity and rate."""
    scales, axes = draw.scales(), draw.choice(["x", "x", "x", "xy"])
    length, k = scales.length, scales.diffusivity
    thickness = length * draw.log_uniform(3e-3 if axes == "x" else 0.015, 0.06)
    rate = rounded(k * (width / thickness) ** 2)
    width, speed = width * math.sqrt(k / rate), speed * math.sqrt(k * rate)
    end_time = rounded(min(length * draw.uniform(0.1, 0.5) / speed, longest / rate))
    normal = draw.direction(2) if axes == "xy" else [1.0]
    along = " + ".join(f"{n}*{x}" for n, x in zip(normal, axes, strict=True))
    wave = shape.format(f"({along} + {length / 4} - speed*t)/width")
    return Problem(
        domain=dict.fromkeys(axes, (-length / 2, length / 2)),
        end_time=end_time,
        parameters={"D": k, "rate": rate, "speed": speed, "width": width},
        unknowns=[Unknown("u", wave, {"all": Wall("dirichlet", wave)}, "D", source=reaction)],
        reference=formulas(u=wave),
        is_smooth=True,
    )


def viscous_shock(draw: Draw) -> Problem:
    """Burgers' travelling shock, from well resolved to far thinner than a cell."""
    speed, half_jump = draw.uniform(0.1, 1), draw.uniform(0.3, 1)
    shock = "speed - a*tanh(a*(x - 0.25 - speed*t)/(2*nu))"
    return Problem(
        domain={"x": (0.0, 1.0)},
        end_time=rounded(draw.uniform(0.1, 0.5) / speed),
        parameters={"nu": draw.log_uniform(5e-4, 0.03), "speed": speed, "a": half_jump},
        unknowns=[Unknown("u", shock, {"all": Wall("dirichlet", shock)}, "nu", flux=("u^2/2",))],
        reference=formulas(u=shock),
    )


def riemann_problem(draw: Draw) -> Problem:
    """Shocks and fans of Burgers' equation, of traffic, and of Buckley and Leverett's flood."""
    mobility = draw.log_uniform(0.2, 3)
    flux = draw.choice(["u^2/2", "u*(1 - u)", f"u^2/(u^2 + {mobility}*(1 - u)^2)"])
    low, high = draw.choice([0.0, draw.uniform(0, 0.3)]), draw.choice([1.0, draw.uniform(0.6, 1)])
    left, right = draw.choice([(low, high), (high, low)])
    states = np.linspace(low, high, 1001)
    fastest = float(np.abs(np.gradient(evaluate(flux, {"u": states}), states)).max())
    place, end_time = draw.uniform(-0.1, 0.1), rounded(draw.uniform(0.2, 0.7) / fastest)

    def solution(nodes: Nodes, is_fine: bool) -> Array:
        # The entropy solution follows the convex hull of the flux between the two states. The
        # hull's slopes are the flux's, made to rise from left to right by pooling.
        u = np.linspace(left, right, 400_001 if is_fine else 100_001)
        speeds = isotonic_regression(np.diff(evaluate(flux, {"u": u})) / np.diff(u)).x
        return u[np.searchsorted(speeds, (nodes[0] - place) / end_time)]

    first = f"if(x < {place}, {left}, {right})"
    return Problem(
        domain={"x": (-1.0, 1.0)},
        end_time=end_time,
        parameters={},
        unknowns=[Unknown("u", first, {"all": CLOSED}, flux=(flux,))],
        reference=two_resolutions(solution, bound=(high - low) / 400_000),
    )


def spreading_mound(draw: Draw) -> Problem:
    """Barenblatt's solution of the porous medium equation, whose edge is sharp."""
    geometry, power = draw.geometry(), draw.choice([1, 1, 2, 3])
    axes = "xy" if geometry == "cartesian" and draw.chance(0.4) else first_axis(geometry)
    dimension = len(axes) + RADIAL_POWER[geometry]
    radius, growth = draw.uniform(0.1, 0.35), draw.uniform(1.3, 2.5)
    exponent = 1 / (dimension * power + 2)
    age = exponent * power * radius**2 / 2
    stretch, square = f"(1 + t/age)^{exponent}", " + ".join(f"{x}^2" for x in axes)
    mound = f"max(1 - ({square})/(R*{stretch})^2, 0)^(1/{power})/({stretch})^{dimension}"
    first = f"max(1 - ({square})/R^2, 0)^(1/{power})"
    walls = {"r_max" if axes == "r" else "all": CLOSED}
    return Problem(
        domain=dict.fromkeys(axes, (0.0 if axes == "r" else -1.0, 1.0)),
        end_time=rounded(age * (growth ** (1 / exponent) - 1)),
        parameters={"R": radius, "age": age},
        unknowns=[Unknown("h", first, walls, f"h^{power}")],
        reference=formulas(h=mound),
        geometry=geometry,
    )


def melting(draw: Draw) -> Problem:
    """Neumann's solution of Stefan's problem, for a solid that starts below its melting point."""
    c, k, latent = draw.log_uniform(1.5e6, 4e6), draw.log_uniform(0.2, 40), draw.uniform(1e8, 4e8)
    melts, hot, cold = draw.choice([0.0, 273.15]), draw.log_uniform(5, 150), draw.uniform(1, 20)

    def imbalance(front: float) -> float:
        conducted = hot / math.erf(front) - cold / math.erfc(front)
        return c * conducted * math.exp(-(front**2)) - latent * front * math.sqrt(math.pi)

    front, length = brentq(imbalance, 1e-6, 5, xtol=1e-15), rounded(draw.log_uniform(0.01, 1), 2)
    depth = "x/sqrt(4*k*t/c)"
    liquid = f"Tm + {hot}*(1 - erf({depth})/{math.erf(front)})"
    solid = f"Tm - {cold}*(1 - erfc({depth})/{math.erfc(front)})"
    far = solid.replace("*t/", "*(t + 1e-12)/")  # The formula divides by the root of t.
    walls = {"x_min": Wall("dirichlet", f"Tm + {hot}"), "x_max": Wall("dirichlet", far)}
    equation = "(c*T + latent*step(T - Tm))_t = k*T_xx"
    return Problem(
        domain={"x": (0.0, length)},
        end_time=rounded((length * draw.uniform(0.1, 0.6) / front) ** 2 * c / (4 * k)),
        parameters={"c": c, "k": k, "latent": latent, "Tm": melts},
        unknowns=[Unknown("T", f"Tm - {cold}", walls, equation=equation)],
        reference=formulas(1e-10 * hot, T=f"if({depth} < {front}, {liquid}, {solid})"),
    )


def wetting_front(draw: Draw) -> Problem:
    """Moisture enters a dry solid, whose diffusivity grows exponentially with it."""
    scales, steepness = draw.scales(), draw.uniform(1, 6)
    walls = {"x_min": Wall("dirichlet", "1"), "x_max": CLOSED}
    unknown = Unknown("w", "0", walls, "D*exp(n*(w - 1))")
    if draw.chance(0.4):  # Gravity.
        unknown = replace(unknown, flux=(f"{rounded(0.3 / scales.length)}*D*w^3",))
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=rounded(scales.time * draw.log_uniform(0.02, 0.6)),
        parameters={"D": scales.diffusivity, "n": steepness},
        unknowns=[unknown],
        reference=method_of_lines,
    )


FAMILIES = (
    fisher_wave,
    bistable_front,
    viscous_shock,
    riemann_problem,
    spreading_mound,
    melting,
    wetting_front,
)
