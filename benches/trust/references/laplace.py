"""Linear conduction through the layers of a slab, a cylinder or a sphere.

In each layer the Laplace transform of `storage*u_t = div(conductivity*grad(u)) - loss*u + source`
is a constant plus two known functions. Walls and interfaces give their weights. The transform is
inverted on Talbot's contour, with the constants of Trefethen, Weideman and Schmelzer (2006).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.special import ive, kve

from ..formula import Array
from ..problem import Geometry

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Layer:
    conductivity: float
    storage: float = 1.0
    initial: float = 0.0
    source: float = 0.0
    loss: float = 0.0


class Condition(NamedTuple):
    """`a*u + b*(the flow inward) = value`"""

    a: float
    b: float
    value: float


NO_FLOW = Condition(0.0, 1.0, 0.0)


@dataclass(frozen=True)
class Body:
    geometry: Geometry
    edges: list[float]
    """The two walls, and the interfaces between them."""
    layers: list[Layer]
    inner: Condition = NO_FLOW
    outer: Condition = NO_FLOW

    @property
    def has_centre(self) -> bool:
        return self.geometry != "cartesian" and self.edges[0] == 0

    def solution(self, positions: Array, time: float, is_fine: bool) -> Array:
        # The error falls as 3.89^-points, and only the upper half of the contour is needed.
        points, samples = (28, 600) if is_fine else (22, 400)
        angle = (np.arange(points // 2) + 0.5) * 2 * np.pi / points
        scale, cotangent = points / time, 1 / np.tan(0.6407 * angle)
        s = scale * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle).astype(complex)
        ds = scale * (0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j)
        quadrature, weights = np.exp(s * time) * ds * 2 / points, self._weights(s)

        def in_layer(index: int, r: Array) -> Array:
            modes = np.einsum("sm,msr->sr", weights[:, index], self._modes(index, s, r)[0])
            return (quadrature @ (self._constant(index, s)[:, None] + modes)).imag

        values, owner = np.empty(positions.shape), np.searchsorted(self.edges[1:-1], positions)
        for index in range(len(self.layers)):
            r = positions[owner == index]
            if len(r) <= 2 * samples:
                values[owner == index] = in_layer(index, r)
            else:  # The nodes of a 2D grid are too many for Bessel functions.
                low, high = self.edges[index : index + 2]
                knots = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, samples)) ** 2
                values[owner == index] = make_interp_spline(knots, in_layer(index, knots), 5)(r)
        return values

    def _constant(self, index: int, s: Complex) -> Complex:
        layer = self.layers[index]
        return (layer.storage * layer.initial + layer.source / s) / (layer.storage * s + layer.loss)

    def _modes(self, index: int, s: Complex, r: Array) -> tuple[Complex, Complex]:
        """The rising and the falling function, scaled not to overflow; and their slopes."""
        layer, (low, high) = self.layers[index], self.edges[index : index + 2]
        m = np.sqrt((layer.storage * s + layer.loss) / layer.conductivity)[:, None]
        rising, falling = np.exp(m * (r - high)), np.exp(m * (low - r))
        if self.geometry == "cartesian":
            return np.array([rising, falling]), np.array([m * rising, -m * falling])
        # The functions of a sphere are those of a cylinder of order 1/2, over the root of r.
        order, r = (0.5 if self.geometry == "spherical" else 0.0), np.maximum(r, 1e-12 * high)
        rising = np.exp(m.real * (r - high)) / ive(order, m * high) * (high / r) ** order
        # Only the rising function is finite at a centre.
        falling *= (low / r) ** order / kve(order, m * low) if low else 0
        return (
            np.array([rising * ive(order, m * r), falling * kve(order, m * r)]),
            np.array([m * rising * ive(order + 1, m * r), -m * falling * kve(order + 1, m * r)]),
        )

    def _weights(self, s: Complex) -> Complex:
        """Indexed by `s`, the layer and the function."""
        count = len(self.layers)
        matrix = np.zeros((len(s), 2 * count, count, 2), complex)
        right = np.zeros((len(s), 2 * count), complex)
        for index, layer in enumerate(self.layers):
            values, slopes = self._modes(index, s, np.array(self.edges[index : index + 2]))
            constant = self._constant(index, s)
            for end, outward in enumerate((-1, 1)):
                value = values[..., end].T
                inflow = outward * layer.conductivity * slopes[..., end].T
                if (edge := index + end) in (0, count):
                    wall, row = (self.outer, -1) if end else (self.inner, 0)
                    matrix[:, row, index] = wall.a * value + wall.b * inflow
                    right[:, row] = wall.value / s - wall.a * constant
                else:  # Two rows, for the value and for the flow, get a term from either side.
                    matrix[:, 2 * edge - 1, index] = outward * value
                    right[:, 2 * edge - 1] -= outward * constant
                    matrix[:, 2 * edge, index] = inflow
        if self.has_centre:
            matrix[:, 0, 0], right[:, 0] = (0, 1), 0
        square = matrix.reshape(len(s), 2 * count, 2 * count)
        size = np.abs(square).max(axis=2, keepdims=True)
        return np.linalg.solve(square / size, right[..., None] / size).reshape(len(s), count, 2)
