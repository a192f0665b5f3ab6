"""A problem, the means to know its solution, and its case file."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .formula import Array, evaluate, names

Geometry = Literal["cartesian", "cylindrical", "spherical"]
RADIAL_POWER: dict[Geometry, int] = {"cartesian": 0, "cylindrical": 1, "spherical": 2}
"""The area of a surface across the first axis grows as this power of its position."""

Nodes = tuple[Array, ...]
"""The coordinates of a grid, one array per axis."""


@dataclass(frozen=True)
class Truth:
    """An unknown at the end time on given nodes. No value is further off than `bound`."""

    values: Array
    bound: float


Reference = Callable[["Problem", Nodes], Iterator[dict[str, Truth]]]
"""Yields ever better solutions, so that no more is computed than a verdict needs."""


@dataclass(frozen=True)
class Wall:
    kind: Literal["dirichlet", "neumann", "robin", "flux", "periodic"]
    value: str = "0"
    a: str = "0"
    b: str = "0"

    def toml(self) -> str:
        if self.kind == "periodic":
            return '"periodic"'
        value = _number_or_text(self.value)
        if self.kind == "robin":
            a, b = _number_or_text(self.a), _number_or_text(self.b)
            value = f"{{ a = {a}, b = {b}, value = {value} }}"
        return f"{{ {self.kind} = {value} }}"


CLOSED = Wall("neumann")
PERIODIC = Wall("periodic")


@dataclass(frozen=True)
class Unknown:
    """`storage*u_t + velocity.grad(u) + div(flux) = div(conductivity*grad(u)) + source`."""

    name: str
    initial: str
    walls: dict[str, Wall]
    """By face, by axis or for `all`, as in a case file."""
    conductivity: str = "0"
    storage: str = "1"
    source: str = "0"
    velocity: tuple[str, ...] = ()
    """Per axis, and free of divergence."""
    flux: tuple[str, ...] = ()
    equation: str | None = None
    """Replaces the equation made from the parts, where users would write another form."""

    def wall(self, axis: str, side: str) -> Wall | None:
        places = (f"{axis}_{side}", axis, "all")
        return next((self.walls[place] for place in places if place in self.walls), None)


@dataclass(frozen=True)
class Request:
    """What the user asks for: a grid, a tolerance or both."""

    intervals: int | None
    tolerance: float | None
    sixth_order: bool


@dataclass(frozen=True)
class Problem:
    domain: dict[str, tuple[float, float]]
    end_time: float
    parameters: dict[str, float]
    unknowns: list[Unknown]
    reference: Reference
    geometry: Geometry = "cartesian"
    is_smooth: bool = False
    """Users ask tighter tolerances of smooth problems."""
    starts_from_spike: bool = False
    """The height of a narrow spike says nothing of the scale of the result."""
    jumps: dict[str, list[float]] = field(default_factory=dict)
    """Where the data jump, along the first axis or `t`. Only references see these."""

    def on_nodes(self, formula: str, nodes: Nodes, time: float) -> Array:
        position = dict(zip(self.domain, np.ix_(*nodes), strict=True))
        with np.errstate(all="ignore"):  # A branch that is not taken may overflow.
            values = evaluate(formula, {**self.parameters, **position, "t": time})
        return np.broadcast_to(values, [len(axis) for axis in nodes])

    def case_file(self, request: Request) -> str:
        axes = ", ".join(self.domain)
        statements = ["unknown " + ", ".join(f"{u.name}({axes})" for u in self.unknowns)]
        statements += [f"geometry {self.geometry}"] * (self.geometry != "cartesian")
        statements += ["order 6"] * request.sixth_order
        statements += [u.equation or self._equation(u) for u in self.unknowns]
        head = ['equations = """', *(f"{statement};" for statement in statements), '"""']
        head += [f"domain.{axis} = [{low}, {high}]" for axis, (low, high) in self.domain.items()]
        head += [f"end_time = {self.end_time}", 'output.formats = ["npy"]']
        head += [f"intervals = {request.intervals}"] * (request.intervals is not None)
        head += [f"tolerance = {request.tolerance}"] * (request.tolerance is not None)
        fields = []
        for u in self.unknowns:
            fields += ["", f"[fields.{u.name}]", f"initial = {_number_or_text(u.initial)}"]
            fields += [f"boundary.{place} = {wall.toml()}" for place, wall in u.walls.items()]
        used = names(" ".join(statements + fields))
        parameters = [f"{key} = {value}" for key, value in self.parameters.items() if key in used]
        return "\n".join([*head, "", "[parameters]", *parameters, *fields, ""])

    def _equation(self, unknown: Unknown) -> str:
        u, k, axes = unknown.name, _factor(unknown.conductivity), list(self.domain)
        left = [f"{_factor(unknown.storage)}{u}_t"]
        left += [f"{_factor(v)}{u}_{x}" for v, x in zip(unknown.velocity, axes, strict=False)]
        left += [f"({flux})_{x}" for flux, x in zip(unknown.flux, axes, strict=False)]
        is_constant = names(k) <= set(self.parameters)
        if axes == ["x"]:
            diffusion = f"{k}{u}_xx" if is_constant else f"({k}{u}_x)_x"
        else:
            diffusion = f"{k}laplacian({u})" if is_constant else f"div({k}grad({u}))"
        right = [diffusion] * (unknown.conductivity != "0")
        right += [unknown.source] * (unknown.source != "0")
        return f"{' + '.join(left)} = {' + '.join(right) or 0}".replace("+ -", "- ")


def _factor(formula: str) -> str:
    if formula == "1":
        return ""
    return f"{formula}*" if formula.isalnum() else f"({formula})*"


def _number_or_text(formula: str) -> str:
    try:
        return repr(float(formula))
    except ValueError:
        return json.dumps(formula)
