"""Patterns, pulses and oscillations, in which small errors grow."""

import math

from ..draw import Draw, rounded
from ..problem import CLOSED, PERIODIC, Problem, Unknown
from ..references.exact import formulas
from ..references.fourier import fourier_collocation
from ..references.lines import method_of_lines


def turing_stripes(draw: Draw) -> Problem:
    """Schnakenberg's stripes grow from a small bump, which has a share of every mode."""
    length, walls = rounded(draw.uniform(10, 40), 2), {"all": CLOSED}
    bump = f"{draw.log_uniform(0.01, 0.2)}*exp(-((x - {rounded(length * draw.uniform(0, 1))})/2)^2)"
    return Problem(
        domain={"x": (0.0, length)},
        end_time=draw.log_uniform(10, 100),
        parameters={"D": draw.uniform(15, 60)},
        unknowns=[
            Unknown("u", f"1 + {bump}", walls, "1", source="0.1 - u + u^2*v"),
            Unknown("v", "0.9", walls, "D", source="0.9 - u^2*v"),
        ],
        reference=method_of_lines,
        is_smooth=True,
    )


def nerve_pulse(draw: Draw) -> Problem:
    """FitzHugh and Nagumo's pulse. Its recovery variable does not diffuse."""
    length = draw.choice([100.0, 150.0, 250.0])
    kick = "(1 - tanh(x - 8))/2"
    return Problem(
        domain={"x": (0.0, length)},
        end_time=rounded(length * draw.uniform(0.4, 1.2)),
        parameters={"a": draw.uniform(0.05, 0.15), "eps": draw.log_uniform(2e-3, 8e-3)},
        unknowns=[
            Unknown("V", kick, {"all": CLOSED}, "1", source="V*(1 - V)*(V - a) - w"),
            Unknown("w", "0", {}, source="eps*(V - 2*w)"),
        ],
        reference=method_of_lines,
    )


def wave_train(draw: Draw) -> Problem:
    """A stable plane wave of a lambda-omega system, whose error in phase adds up."""
    axes = draw.choice(["x", "x", "xy"])
    counts = [draw.choice([1, 2, 3, 5] if axes == "x" else [1, 2]) for _ in axes]
    square = sum((2 * math.pi * count) ** 2 for count in counts)
    k, omega = rounded(draw.uniform(0.02, 0.2) / square), draw.log_uniform(0.5, 10)
    phase = " + ".join(f"2*pi*{count}*{x}" for count, x in zip(counts, axes, strict=True))
    u, v = (f"sqrt(1 - D*{square})*{f}({phase} + omega*t)" for f in ("cos", "sin"))
    walls = {"all": PERIODIC}
    return Problem(
        domain=dict.fromkeys(axes, (0.0, 1.0)),
        end_time=rounded(2 * math.pi / omega * draw.log_uniform(1, 30 / len(axes) ** 2)),
        parameters={"D": k, "omega": omega},
        unknowns=[
            Unknown("u", u, walls, "D", source="(1 - u^2 - v^2)*u - omega*v"),
            Unknown("v", v, walls, "D", source="(1 - u^2 - v^2)*v + omega*u"),
        ],
        reference=formulas(u=u, v=v),
        is_smooth=True,
    )


def unstable_rest(draw: Draw) -> Problem:
    """A ripple dies and all looks at rest, until a tiny mean has grown to take over."""
    seed, rate = draw.log_uniform(1e-6, 1e-2), draw.log_uniform(0.05, 3)
    first = f"{seed} + {draw.uniform(0.1, 1)}*cos(pi*x)"
    return Problem(
        domain={"x": (0.0, 1.0)},
        end_time=rounded(-math.log(seed) / rate * draw.uniform(0.8, 2)),
        parameters={"rate": rate},
        unknowns=[Unknown("u", first, {"all": CLOSED}, "1", source="rate*(u - u^3)")],
        reference=method_of_lines,
        is_smooth=True,
    )


def phase_separation(draw: Draw) -> Problem:
    """Allen and Cahn's domains form from a few ripples in 2D, and begin to coarsen."""
    ripples = [
        f"{draw.uniform(0.02, 0.2)}*cos(2*pi*({p}*x + {q}*y) + {draw.uniform(0, 6)})"
        for p, q in ((1, 0), (0, 1), (1, draw.choice([1, 2])), (2, draw.choice([-1, -2])))
    ]
    unknown = Unknown("u", " + ".join(ripples), {"all": PERIODIC}, "width^2", source="u - u^3")
    return Problem(
        domain={"x": (0.0, 1.0), "y": (0.0, 1.0)},
        end_time=draw.uniform(3, 12),
        parameters={"width": draw.uniform(0.025, 0.06)},
        unknowns=[unknown],
        reference=fourier_collocation,
        is_smooth=True,
    )


FAMILIES = (turing_stripes, nerve_pulse, wave_train, unstable_rest, phase_separation)
