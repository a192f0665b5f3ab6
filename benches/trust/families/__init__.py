"""The families of problems. Each is a function that draws one problem.

To add one, write the function and list it in its module's `FAMILIES`; list a new module here.
"""

from collections.abc import Callable

from ..draw import Draw
from ..problem import Problem
from . import conduction, fronts, layers, manufactured, patterns, reactions, sources, transport

FAMILIES: dict[str, Callable[[Draw], Problem]] = {
    family.__name__: family
    for group in (conduction, layers, sources, transport, fronts, reactions, patterns, manufactured)
    for family in group.FAMILIES
}
