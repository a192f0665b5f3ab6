"""Random choices, of the kind that people make: few digits, round grids and real units."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .problem import Geometry, Problem, Request

Option = TypeVar("Option")

INTERVALS = {
    1: (20, 25, 32, 40, 50, 64, 75, 100, 101, 128, 150, 200, 256, 400, 500, 1000),
    2: (20, 25, 32, 40, 50, 64, 80, 100, 128),
    3: (16, 20, 24, 32, 40),
}
"""By the number of axes."""
TOLERANCES = (2e-2, 1e-2, 5e-3, 2e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)
TIGHTEST_IF_SMOOTH = {1: 1e-6, 2: 1e-4, 3: 1e-3}
TIGHTEST_IF_ROUGH = {1: 1e-4, 2: 2e-3, 3: 1e-2}


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Scales:
    """The units of a problem. Its unknown lies about `swing` above or below `base`."""

    length: float
    diffusivity: float
    base: float
    swing: float

    @property
    def time(self) -> float:
        return self.length**2 / self.diffusivity


class Draw:
    """The random numbers of one problem. They do not change when other families are added."""

    def __init__(self, seed: int, family: str, index: int) -> None:
        self._generator = np.random.default_rng([seed, zlib.crc32(family.encode()), index])

    def uniform(self, low: float, high: float) -> float:
        return rounded(self._generator.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return rounded(math.exp(self._generator.uniform(math.log(low), math.log(high))))

    def chance(self, probability: float) -> bool:
        return bool(self._generator.random() < probability)

    def choice(self, options: Sequence[Option]) -> Option:
        return options[int(self._generator.integers(len(options)))]

    def geometry(self) -> Geometry:
        geometries: list[Geometry] = ["cartesian", "cylindrical", "spherical"]
        return self.choice(geometries)

    def direction(self, dimension: int) -> list[float]:
        """A unit vector at any angle."""
        vector = self._generator.normal(size=dimension)
        return [float(component) for component in vector / np.linalg.norm(vector)]

    def scales(self) -> Scales:
        """Without units, or those of heat in a solid, a solute, or pressure in a reservoir."""
        ranges = self.choice(
            [
                None,
                None,
                ((1e-3, 1.0), (1e-7, 1e-4), 293.15, (5.0, 900.0)),
                ((1e-6, 1e-2), (1e-12, 1e-8), 0.0, (1e-6, 1e2)),
                ((10.0, 5e3), (1e-2, 10.0), 2e7, (1e4, 5e6)),
            ]
        )
        if ranges is None:
            return Scales(1.0, 1.0, 0.0, 1.0)
        length, diffusivity, base, swing = ranges
        return Scales(
            rounded(self.log_uniform(*length), 2),
            self.log_uniform(*diffusivity),
            base,
            self.log_uniform(*swing),
        )

    def request(self, problem: Problem) -> Request:
        """Chosen without a look at the solution, so a grid may well be too coarse."""
        dimension = len(problem.domain)
        tightest = (TIGHTEST_IF_SMOOTH if problem.is_smooth else TIGHTEST_IF_ROUGH)[dimension]
        intervals = self.choice(INTERVALS[dimension])
        tolerance = self.choice([value for value in TOLERANCES if value >= tightest])
        asked = self.choice(["grid"] * 9 + ["tolerance"] * 9 + ["both"] * 2)
        return Request(
            intervals=None if asked == "tolerance" else intervals,
            tolerance=None if asked == "grid" else tolerance,
            sixth_order=problem.is_smooth and self.chance(0.2),
        )
