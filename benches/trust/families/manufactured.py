"""Smooth nonlinear problems with every kind of wall. SymPy finds the source that makes them so."""

import sympy

from ..draw import Draw
from ..problem import Problem, Unknown, Wall
from ..references.exact import formulas


def manufactured(draw: Draw) -> Problem:
    axes = draw.choice(["x", "x", "x", "xy", "xy", "xyz"])
    phase = " + ".join(f"{draw.uniform(1, 12 / len(axes))}*{x}" for x in axes)
    exact = f"2 + sin({phase} - {draw.log_uniform(1, 20)}*t)"
    level = draw.log_uniform(0.02, 1)
    conductivity = f"{level}" + draw.choice(["", "*(1 + x^2)", "*u", "*exp(u/2 - 1)"])
    flux = draw.choice(["0", f"{draw.uniform(-2, 2)}*u", "u^2/4"])
    reaction = draw.choice(["0", "-u^2", "sin(u)", "-5*u/(1 + u)"])

    solution = sympy.sympify(exact, rational=True)
    k, f, r = (
        sympy.sympify(part, rational=True).subs("u", solution)
        for part in (conductivity, flux, reaction)
    )
    diffusion = sum((k * solution.diff(x)).diff(x) for x in axes)
    source = solution.diff("t") + f.diff("x") - diffusion - r
    walls = {}
    for x in axes:
        for side, outward in (("min", -1), ("max", 1)):
            slope, carried = outward * solution.diff(x), outward * f * int(x == "x")
            walls[f"{x}_{side}"] = draw.choice(
                [
                    Wall("dirichlet", exact),
                    Wall("robin", _text(3 * solution + slope), a="3", b="1"),
                    # Where the flow enters, a slope alone lets errors grow; where it leaves, so
                    # does the whole flow alone. Such problems are ill conditioned.
                    Wall("flux", _text(k * slope - carried))
                    if carried.subs(dict.fromkeys([*axes, "t"], 0)) < 0
                    or (carried == 0 and draw.chance(0.5))
                    else Wall("neumann", _text(slope)),
                ]
            )
    unknown = Unknown(
        "u",
        exact,
        walls,
        conductivity,
        source=_text(source) + f" + {reaction}" * (reaction != "0"),
        flux=(flux,) * (flux != "0"),
    )
    return Problem(
        domain=dict.fromkeys(axes, (0.0, 1.0)),
        end_time=draw.log_uniform(0.1, 2 / len(axes)),
        parameters={},
        unknowns=[unknown],
        reference=formulas(u=exact),
        is_smooth=True,
    )


def _text(expression: sympy.Expr) -> str:
    return str(expression).replace("**", "^")


FAMILIES = (manufactured,)
