"""Sources, heaters and releases that are small beside the domain, and often beside a cell."""

import math
from dataclasses import replace

from ..draw import Draw, Scales, rounded
from ..problem import CLOSED, RADIAL_POWER, Problem, Unknown, Wall
from ..references.exact import two_resolutions
from ..references.green import Profile, rise
from ..references.laplace import Layer
from .bodies import INSULATED, body_problem, held, surface


def source_at_a_centre(draw: Draw) -> Problem:
    """A hot particle in a sphere, or a wire along a cylinder."""
    scales = draw.scales()
    k, radius = scales.diffusivity, rounded(scales.length * draw.log_uniform(2e-3, 0.2))
    outer = surface(draw, draw.choice(["held", "cooled"]), scales.base, 0.0, k, k / scales.length)
    return body_problem(
        "spherical" if draw.chance(0.5) else "cylindrical",
        [0.0, radius, scales.length],
        [Layer(k, source=rounded(scales.swing * k / radius**2)), Layer(k)],
        (INSULATED, outer),
        scales.base,
        scales.time * draw.log_uniform(3e-3, 5),
    )


def heating_foil(draw: Draw) -> Problem:
    scales = draw.scales()
    k, (edges, width) = scales.diffusivity, _thin_layer(draw, scales, 3e-4, 0.05)
    source = rounded(scales.swing * k / (width * scales.length))
    cold = held(scales.base, 0.0)
    return body_problem(
        draw.geometry(),
        edges,
        [Layer(k), Layer(k, source=source), Layer(k)],
        (draw.choice([cold, INSULATED]), cold),
        scales.base,
        scales.time * draw.log_uniform(1e-3, 3),
    )


def release_from_a_point(draw: Draw) -> Problem:
    """All of the solute starts in a thin layer, or in a small core."""
    scales, geometry = draw.scales(), draw.geometry()
    k, (edges, width) = scales.diffusivity, _thin_layer(draw, scales, 3e-4, 0.01)
    if geometry == "cartesian":
        layers = [Layer(k), Layer(k, initial=scales.swing), Layer(k)]
    else:
        edges = [0.0, rounded(width * RADIAL_POWER[geometry]), scales.length]
        layers = [Layer(k, initial=scales.swing), Layer(k)]
    outer = draw.choice([held(0.0, 0.0), INSULATED])
    end_time = scales.time * draw.log_uniform(1e-3, 0.05)
    problem = body_problem(geometry, edges, layers, (INSULATED, outer), 0.0, end_time)
    return replace(problem, starts_from_spike=True)


def _thin_layer(
    draw: Draw, scales: Scales, thinnest: float, thickest: float
) -> tuple[list[float], float]:
    place = rounded(scales.length * draw.uniform(0.15, 0.8))
    width = rounded(scales.length * draw.log_uniform(thinnest, thickest), 2)
    return [0.0, place, rounded(place + width, 8), scales.length], width


def hot_spot(draw: Draw) -> Problem:
    """A Gaussian or a rectangular source in a closed box."""
    scales, axes = draw.scales(), draw.choice(["x", "x", "xy", "xy", "xy", "xyz"])
    patch = _patch(draw, scales, len(axes), 2e-3 * len(axes) ** 2)
    return _heated_box(draw, scales, axes, patch)


def moving_beam(draw: Draw) -> Problem:
    scales, axes = draw.scales(), draw.choice(["x", "x", "xy"])
    track, *others = _patch(draw, scales, len(axes), 1e-2 * len(axes))
    end_time = rounded(scales.time * draw.log_uniform(3e-3, 0.3))
    speed = rounded(scales.length * draw.uniform(0.1, 0.4) / end_time)
    track = replace(track, centre=rounded(0.3 * scales.length), speed=speed)
    return _heated_box(draw, scales, axes, [track, *others], end_time)


def heater_on_a_wall(draw: Draw) -> Problem:
    """A chip or a laser spot, whose edges fall anywhere between the nodes."""
    scales, axes = draw.scales(), draw.choice(["xy", "xy", "xy", "xyz"])
    patch = _patch(draw, scales, len(axes) - 1, 2e-3 * len(axes) ** 2)
    return _heated_box(draw, scales, axes, [Profile("sheet", scales.length), *patch])


def _patch(draw: Draw, scales: Scales, dimension: int, least_radius: float) -> list[Profile]:
    """It stays six radii from the walls, so its mirror images add only round-off to a Gaussian."""
    profile = Profile(
        draw.choice(["gaussian", "flat"]),
        scales.length,
        radius=rounded(scales.length * draw.log_uniform(least_radius, 0.05), 2),
    )
    return [
        replace(profile, centre=rounded(scales.length * draw.uniform(0.3, 0.7)))
        for _ in range(dimension)
    ]


def _heated_box(
    draw: Draw, scales: Scales, axes: str, profiles: list[Profile], end_time: float | None = None
) -> Problem:
    time = end_time or rounded(scales.time * draw.log_uniform(1e-3, 0.3))
    k, is_on_wall = scales.diffusivity, profiles[0].shape == "sheet"
    q = rounded(scales.swing * k / math.pow(profiles[-1].radius, 1 if is_on_wall else 2))
    factors = [p.formula(x) for p, x in zip(profiles, axes, strict=True) if p.shape != "sheet"]
    heat = "*".join(["q", *factors])
    unknown = Unknown("T", str(scales.base), {"all": CLOSED}, "k", source=heat)
    if is_on_wall:
        unknown = replace(unknown, source="0", walls={"all": CLOSED, "x_min": Wall("flux", heat)})
    first = profiles[0]
    return Problem(
        domain=dict.fromkeys(axes, (0.0, scales.length)),
        end_time=time,
        parameters={"k": k, "q": q},
        unknowns=[unknown],
        reference=two_resolutions(
            lambda nodes, is_fine: scales.base + q * rise(profiles, k, time, nodes, is_fine)
        ),
        is_smooth=first.shape == "gaussian",
        jumps={} if is_on_wall else {"x": [first.centre + s * first.radius for s in (-1, 1)]},
    )


FAMILIES = (
    source_at_a_centre,
    heating_foil,
    release_from_a_point,
    hot_spot,
    moving_beam,
    heater_on_a_wall,
)
