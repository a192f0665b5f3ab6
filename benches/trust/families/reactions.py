"""Reactions that saturate, run away or are stiff, in the bulk and on walls."""

import math
from collections.abc import Iterator

import numpy as np

from ..draw import Draw, rounded
from ..problem import CLOSED, Geometry, Nodes, Problem, Truth, Unknown, Wall
from ..references.exact import truth
from ..references.lines import method_of_lines
from .bodies import first_axis


def _outer_wall(geometry: Geometry, wall: Wall) -> dict[str, Wall]:
    return {"x_min": CLOSED, "x_max": wall} if geometry == "cartesian" else {"r_max": wall}


def saturating_uptake(draw: Draw) -> Problem:
    """Michaelis and Menten's uptake in a tissue, with a pole just below zero."""
    scales, geometry = draw.scales(), draw.geometry()
    walls = _outer_wall(geometry, Wall("dirichlet", "supply"))
    first = draw.choice(["supply", "0"])
    return Problem(
        domain={first_axis(geometry): (0.0, scales.length)},
        end_time=rounded(scales.time * draw.log_uniform(0.05, 5)),
        parameters={
            "D": scales.diffusivity,
            "supply": scales.swing,
            "Vmax": rounded(scales.swing / scales.time * draw.log_uniform(2, 200)),
            "Km": rounded(scales.swing * draw.log_uniform(1e-5, 0.3)),
        },
        unknowns=[Unknown("c", first, walls, "D", source="-Vmax*c/(Km + c)")],
        reference=method_of_lines,
        geometry=geometry,
    )


def enzyme_electrode(draw: Draw) -> Problem:
    """The same uptake on a wall, written as a slope or as a flow."""
    scales, uptake = draw.scales(), "-Vmax*c/(Km + c)"
    electrode = draw.choice([Wall("flux", uptake), Wall("neumann", f"{uptake}/D")])
    supply_rate = scales.swing * scales.diffusivity / scales.length
    walls = {"x_min": electrode, "x_max": Wall("dirichlet", "supply")}
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=rounded(scales.time * draw.log_uniform(0.02, 5)),
        parameters={
            "D": scales.diffusivity,
            "supply": scales.swing,
            "Vmax": rounded(supply_rate * draw.log_uniform(0.5, 200)),
            "Km": rounded(scales.swing * draw.log_uniform(1e-4, 0.3)),
        },
        unknowns=[Unknown("c", "supply", walls, "D")],
        reference=method_of_lines,
    )


def radiating_body(draw: Draw) -> Problem:
    """A hot part radiates, and its conductivity and heat capacity depend on the temperature."""
    geometry, size = draw.geometry(), rounded(draw.log_uniform(5e-3, 0.3), 2)
    k, c = draw.log_uniform(0.5, 50), draw.uniform(1.5e6, 4e6)
    wall = Wall("flux", "emissivity*5.67e-8*(300^4 - T^4) + h*(300 - T)")
    unknown = Unknown(
        "T",
        str(draw.uniform(800, 2000)),
        _outer_wall(geometry, wall),
        conductivity=draw.choice(["k", "k*(300/T)^0.7", "k*(1 + 0.001*(T - 300))"]),
        storage=draw.choice(["c", "c*(1 + 4e-4*(T - 300))"]),
    )
    return Problem(
        domain={first_axis(geometry): (0.0, size)},
        end_time=rounded(size**2 * c / k * draw.log_uniform(3e-3, 5)),
        parameters={"k": k, "c": c, "emissivity": draw.uniform(0.3, 1), "h": draw.uniform(5, 50)},
        unknowns=[unknown],
        reference=method_of_lines,
        geometry=geometry,
    )


def fast_neutralisation(draw: Draw) -> Problem:
    """Two species come from opposite walls, and consume each other in a thin zone."""
    scales, reaction = draw.scales(), "-rate*A*B"
    held, other = Wall("dirichlet", "supply"), Wall("dirichlet", f"{draw.uniform(0.3, 3)}*supply")
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=rounded(scales.time * draw.log_uniform(0.03, 2)),
        parameters={
            "DA": scales.diffusivity,
            "DB": rounded(scales.diffusivity * draw.log_uniform(0.2, 5)),
            "supply": scales.swing,
            "rate": rounded(draw.log_uniform(1e2, 1e7) / (scales.swing * scales.time)),
        },
        unknowns=[
            Unknown("A", "0", {"x_min": held, "x_max": CLOSED}, "DA", source=reaction),
            Unknown("B", "0", {"x_min": CLOSED, "x_max": other}, "DB", source=reaction),
        ],
        reference=method_of_lines,
    )


def stiff_exchange(draw: Draw) -> Problem:
    """A free and a bound form, which exchange up to a billion times faster than they diffuse."""
    axes, mode = draw.choice(["x", "x", "x", "xy"]), draw.choice([1, 2, 3])
    on = draw.log_uniform(10, 1e9 if axes == "x" else 1e5)
    off, slow = rounded(on * draw.log_uniform(0.1, 10)), draw.log_uniform(1e-3, 0.5)
    square = len(axes) * (mode * math.pi) ** 2
    end_time = rounded(draw.log_uniform(0.1, 3) / square)
    shape = "*".join(f"sin({mode}*pi*{x})" for x in axes)

    def reference(problem: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
        # The two amplitudes decay at two rates. The slow one comes from their product, since
        # their difference would cancel.
        free, bound = square + on, slow * square + off
        fast = (free + bound + math.sqrt((free - bound) ** 2 + 4 * on * off)) / 2
        gentle = square * (slow * square + off + slow * on) / fast
        early, late = np.exp(-np.array([fast, gentle]) * end_time) / (fast - gentle)
        profile = problem.on_nodes(shape, nodes, 0.0)
        yield {
            "u": truth(profile * ((bound - gentle) * late + (free - gentle) * early)),
            "v": truth(profile * on * (late - early)),
        }

    walls = {"all": Wall("dirichlet")}
    return Problem(
        domain=dict.fromkeys(axes, (0.0, 1.0)),
        end_time=end_time,
        parameters={"on": on, "off": off, "D": slow},
        unknowns=[
            Unknown("u", shape, walls, "1", source="off*v - on*u"),
            Unknown("v", "0", walls, "D", source="on*u - off*v"),
        ],
        reference=reference,
        is_smooth=True,
    )


def stiff_kinetics(draw: Draw) -> Problem:
    """Robertson's three species with diffusion. One is a hundred thousand times scarcer."""
    end_time, walls = draw.log_uniform(1, 1e3), {"all": CLOSED}
    first = f"1 + {draw.uniform(0.2, 0.9)}*cos({draw.choice([1, 2, 3])}*pi*x)"
    return Problem(
        domain={"x": (0.0, 1.0)},
        end_time=end_time,
        parameters={"D": rounded(draw.log_uniform(1e-3, 0.05) / end_time)},
        unknowns=[
            Unknown("A", first, walls, "D", source="-0.04*A + 1e4*B*C"),
            Unknown("B", "0", walls, "D", source="0.04*A - 1e4*B*C - 3e7*B^2"),
            Unknown("C", "0", walls, "D", source="3e7*B^2"),
        ],
        reference=method_of_lines,
        is_smooth=True,
    )


def self_heating(draw: Draw) -> Problem:
    """A pile heats itself, at up to 99% of Frank-Kamenetskii's limit for running away."""
    geometry = draw.geometry()
    limit = {"cartesian": 0.878, "cylindrical": 2.0, "spherical": 3.32}[geometry]
    walls = _outer_wall(geometry, Wall("dirichlet"))
    return Problem(
        domain={first_axis(geometry): (0.0, 1.0)},
        end_time=draw.log_uniform(0.3, 50),
        parameters={"delta": rounded(limit * (1 - draw.log_uniform(0.01, 0.6)))},
        unknowns=[Unknown("u", "0", walls, "1", source="delta*exp(u)")],
        reference=method_of_lines,
        geometry=geometry,
        is_smooth=True,
    )


def flame(draw: Draw) -> Problem:
    """A premixed flame leaves a hot kernel. Its speed is close to 1, and so is its thickness."""
    length = draw.choice([20.0, 30.0, 50.0])
    rate = "beta^2/(2*Le)*Y*exp(-beta*(1 - T)/(1 - 0.8*(1 - T)))"
    burnt, walls = "(1 - tanh(x - 4))/2", {"all": CLOSED}
    return Problem(
        domain={"x": (0.0, length)},
        end_time=draw.uniform(2, 10),
        parameters={"beta": draw.uniform(4, 10), "Le": draw.uniform(0.7, 1.5)},
        unknowns=[
            Unknown("T", burnt, walls, "1", source=rate),
            Unknown("Y", f"1 - {burnt}", walls, "1/Le", source=f"-{rate}"),
        ],
        reference=method_of_lines,
    )


FAMILIES = (
    saturating_uptake,
    enzyme_electrode,
    radiating_body,
    fast_neutralisation,
    stiff_exchange,
    stiff_kinetics,
    self_heating,
    flame,
)
