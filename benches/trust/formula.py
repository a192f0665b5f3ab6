"""Evaluates the families' own formulas, which are in the language of case files, with NumPy."""

import re
from collections.abc import Mapping
from functools import cache
from types import CodeType

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Array = NDArray[np.float64]

_NUMPY_NAMES = ("exp", "log", "sqrt", "abs", "sin", "cos", "sinh", "cosh", "tanh", "mod", "pi")
_BUILT_IN = {name: getattr(np, name) for name in _NUMPY_NAMES} | {
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "step": lambda argument: np.heaviside(argument, 0.0),
    "erf": special.erf,
    "erfc": special.erfc,
}


@cache
def _compiled(formula: str) -> CodeType:
    return compile(re.sub(r"\bif\(", "where(", formula).replace("^", "**"), formula, "eval")


def evaluate(formula: str, values: Mapping[str, ArrayLike]) -> Array:
    return np.asarray(eval(_compiled(formula), _BUILT_IN, values), dtype=float)


def names(text: str) -> set[str]:
    return set(re.findall(r"\b[A-Za-z]\w*", text))


def substitute(formula: str, name: str, replacement: str) -> str:
    return re.sub(rf"\b{name}\b", f"({replacement})", formula)


def piecewise(position: str, edges: list[float], pieces: list[str]) -> str:
    """The piece that `position` falls in. `edges` lie between the pieces, in rising order."""
    if len(set(pieces)) == 1:
        return pieces[0]
    return f"if({position} < {edges[0]}, {pieces[0]}, {piecewise(position, edges[1:], pieces[1:])})"
