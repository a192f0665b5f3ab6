"""What the families of linear conduction share: their walls, and a body's case file."""

from typing import Literal, NamedTuple

from ..draw import Draw, rounded
from ..formula import piecewise
from ..problem import CLOSED, Geometry, Problem, Unknown, Wall
from ..references.exact import two_resolutions
from ..references.laplace import NO_FLOW, Body, Condition, Layer

WallKind = Literal["held", "cooled", "heated", "closed"]
DRIVING: list[WallKind] = ["held", "cooled", "heated"]
ANY_KIND: list[WallKind] = [*DRIVING, "closed"]


class Surface(NamedTuple):
    """A wall as the user writes it, and as the reference needs it, which is less the base."""

    wall: Wall
    condition: Condition


INSULATED = Surface(CLOSED, NO_FLOW)


def held(base: float, rise: float) -> Surface:
    return Surface(Wall("dirichlet", str(base + rise)), Condition(1.0, 0.0, rise))


def surface(
    draw: Draw, kind: WallKind, base: float, rise: float, conductivity: float, conductance: float
) -> Surface:
    """Drives `T` about `rise` above `base`, in one of the ways in which that can be written.

    `conductivity` is that at the wall, and `conductance` that of the whole body.
    """
    as_flux = draw.chance(0.5)
    if kind == "held":
        return held(base, rise)
    if kind == "cooled":
        h = rounded(conductance * draw.log_uniform(0.05, 200))
        robin = Wall("robin", f"{h}*{base + rise}", a=str(h), b=str(conductivity))
        flux = Wall("flux", f"{h}*({base + rise} - T)")
        return Surface(flux if as_flux else robin, Condition(h, 1.0, h * rise))
    q = rounded(conductance * rise) if kind == "heated" else 0.0
    slope = Wall("neumann", f"{q}/{conductivity}") if q else CLOSED
    return Surface(Wall("flux", str(q)) if as_flux else slope, Condition(0.0, 1.0, q))


def first_axis(geometry: Geometry) -> str:
    return "x" if geometry == "cartesian" else "r"


def layered_unknown(
    position: str, edges: list[float], layers: list[Layer], base: float, walls: dict[str, Wall]
) -> Unknown:
    """`edges` are the interfaces, in terms of the formula `position`."""

    def by_layer(values: list[float]) -> str:
        return piecewise(position, edges, [str(value).removesuffix(".0") for value in values])

    source, loss = by_layer([e.source for e in layers]), by_layer([e.loss for e in layers])
    excess = f"(T - {base})" if base else "T"
    terms = [source] * (source != "0") + [f"-{loss}*{excess}"] * (loss != "0")
    return Unknown(
        "T",
        initial=by_layer([base + layer.initial for layer in layers]),
        walls=walls,
        conductivity=by_layer([layer.conductivity for layer in layers]),
        storage=by_layer([layer.storage for layer in layers]),
        source=" + ".join(terms) or "0",
    )


def body_problem(
    geometry: Geometry,
    edges: list[float],
    layers: list[Layer],
    surfaces: tuple[Surface, Surface],
    base: float,
    end_time: float,
) -> Problem:
    """The inner surface is left out at a centre."""
    axis, (inner, outer), end_time = first_axis(geometry), surfaces, rounded(end_time)
    body = Body(geometry, edges, layers, inner.condition, outer.condition)
    walls = {} if body.has_centre else {f"{axis}_min": inner.wall}
    walls[f"{axis}_max"] = outer.wall
    return Problem(
        domain={axis: (edges[0], edges[-1])},
        end_time=end_time,
        parameters={},
        unknowns=[layered_unknown(axis, edges[1:-1], layers, base, walls)],
        reference=two_resolutions(
            lambda nodes, is_fine: base + body.solution(nodes[0], end_time, is_fine)
        ),
        geometry=geometry,
        jumps={axis: edges[1:-1]},
    )
