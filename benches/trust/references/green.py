"""A source in a closed box, as the integral over time of its diffused shape.

The shape is a product of profiles along the axes. Each diffuses by itself, and mirror images
of it keep the walls closed.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import erf

from ..formula import Array
from ..problem import Nodes


@dataclass(frozen=True)
class Profile:
    """Along an axis from 0 to `length`. A sheet is a unit flow in through the wall at 0."""

    shape: Literal["gaussian", "flat", "sheet"]
    length: float
    centre: float = 0.0
    radius: float = 0.0
    speed: float = 0.0

    def formula(self, axis: str) -> str:
        offset = f"{axis} - {self.centre}" + f" - {self.speed}*t" * bool(self.speed)
        if self.shape == "gaussian":
            return f"exp(-(({offset})/{self.radius})^2)"
        return f"if(abs({offset}) < {self.radius}, 1, 0)"

    def diffused(self, x: Array, released: Array, reach: Array) -> Array:
        """A row for each time of release. `reach` is `sqrt(4*diffusivity*age)`."""
        centre, reach = (self.centre + self.speed * released)[:, None], reach[:, None]
        images = math.ceil(3 * reach.max() / self.length) + 1
        total = np.zeros((len(released), len(x)))
        for image, side in itertools.product(range(-images, images + 1), (-1, 1)):
            total += self._unbounded(x - side * centre - 2 * image * self.length, reach)
        return total

    def _unbounded(self, offset: Array, reach: Array) -> Array:
        if self.shape == "flat":
            return (erf((offset + self.radius) / reach) - erf((offset - self.radius) / reach)) / 2
        width = np.hypot(reach, self.radius)
        weight = self.radius if self.shape == "gaussian" else 1 / math.sqrt(math.pi)
        return weight / width * np.exp(-((offset / width) ** 2))


def rise(
    profiles: list[Profile], diffusivity: float, time: float, nodes: Nodes, is_fine: bool
) -> Array:
    """The solution, from zero, for a source of unit height that has been on since the start."""
    # In the root of the age a sheet has no singularity. Panels shrink toward age zero, where
    # the profiles are sharp, and are short throughout for a source that moves.
    edges = math.sqrt(time) * np.concatenate(
        [[0], np.geomspace(1e-6, 1 / 16, 16), np.linspace(1 / 16, 1, 24)[1:]]
    )
    points, weights = np.polynomial.legendre.leggauss(10 if is_fine else 7)
    halves = np.diff(edges)[:, None] / 2
    root = (edges[:-1, None] + halves * (1 + points)).ravel()
    factors = [
        profile.diffused(x, time - root**2, 2 * math.sqrt(diffusivity) * root)
        for profile, x in zip(profiles, nodes, strict=True)
    ]
    axes = "xyz"[: len(nodes)]
    summation = f"t,{','.join(f't{axis}' for axis in axes)}->{axes}"
    return np.einsum(summation, 2 * root * (halves * weights).ravel(), *factors, optimize=True)
