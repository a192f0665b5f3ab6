"""Solutions in closed form, or that a quadrature gives."""

from collections.abc import Callable, Iterator

import numpy as np

from ..formula import Array
from ..problem import Nodes, Problem, Reference, Truth

FORMULA_ROUND_OFF = 1e-13
"""Of the greatest value. It allows for arguments of some hundreds under `exp` and `sin`."""


def truth(values: Array, bound: float = 0.0) -> Truth:
    return Truth(values, bound + FORMULA_ROUND_OFF * float(np.abs(values).max()))


def formulas(bound: float = 0.0, **solutions: str) -> Reference:
    """`bound` is for what the formulas leave out, such as a far wall."""

    def reference(problem: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
        yield {
            name: truth(problem.on_nodes(formula, nodes, problem.end_time), bound)
            for name, formula in solutions.items()
        }

    return reference


def two_resolutions(solution: Callable[[Nodes, bool], Array], bound: float = 0.0) -> Reference:
    """Of a single unknown. `solution(nodes, is_fine)` must be far better when it is fine."""

    def reference(problem: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
        coarse, fine = solution(nodes, False), solution(nodes, True)
        yield {problem.unknowns[0].name: truth(fine, bound + float(np.abs(fine - coarse).max()))}

    return reference
