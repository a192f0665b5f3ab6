"""Linear convection and diffusion, at Peclet numbers from 1 to a million."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import erfc, erfcx

from ..draw import Draw, rounded
from ..formula import substitute
from ..problem import CLOSED, PERIODIC, Nodes, Problem, Truth, Unknown, Wall
from ..references.exact import formulas, truth
from ..references.lines import method_of_lines


def breakthrough(draw: Draw) -> Problem:
    """A tracer enters a column, which holds it back and may degrade it (Ogata and Banks)."""
    length, v = rounded(draw.log_uniform(0.1, 500), 2), draw.log_uniform(1e-7, 1e-3)
    k, inlet = rounded(v * length / draw.log_uniform(200, 2e4)), draw.log_uniform(1e-3, 500)
    retardation = draw.choice([1.0, draw.uniform(1.2, 8)])
    end_time = rounded(draw.uniform(0.1, 0.55) * length * retardation / v)
    decay = draw.choice([0.0, rounded(draw.log_uniform(0.3, 5) * v / length)])

    def reference(_: Problem, nodes: Nodes) -> Iterator[dict[str, Truth]]:
        x, time = np.append(nodes[0], length), end_time / retardation
        w, reach = math.sqrt(v**2 + 4 * k * decay), math.sqrt(4 * k * time)
        ahead = np.exp(-2 * decay * x / (v + w)) * erfc((x - w * time) / reach)
        mirror = np.exp(-(((x - v * time) / reach) ** 2) - decay * time)
        values = inlet / 2 * (ahead + mirror * erfcx((x + w * time) / reach))
        # The formula is for an endless column. The outlet changes about as much as arrives there.
        yield {"C": truth(values[:-1], 2 * float(values[-1]))}

    walls = {"x_min": Wall("dirichlet", str(inlet)), "x_max": CLOSED}
    loss = "-decay*C" if decay else "0"
    return Problem(
        domain={"x": (0.0, length)},
        end_time=end_time,
        parameters={"D": k, "v": v, "R": retardation, "decay": decay},
        unknowns=[Unknown("C", "0", walls, "D", storage="R", source=loss, velocity=("v",))],
        reference=reference,
    )


def tubular_reactor(draw: Draw) -> Problem:
    """Danckwerts' inlet, which gives the whole flow, and a reaction of first or second order."""
    length, v = rounded(draw.log_uniform(0.1, 10), 2), draw.log_uniform(1e-3, 1)
    robin = Wall("robin", "v", a="v", b="D")
    walls = {"x_min": draw.choice([Wall("flux", "v"), robin]), "x_max": CLOSED}
    reaction = draw.choice(["-rate*C", "-rate*C^2"])
    return Problem(
        domain={"x": (0.0, length)},
        end_time=rounded(length / v * draw.log_uniform(0.3, 10)),
        parameters={
            "v": v,
            "D": rounded(v * length / draw.log_uniform(2, 500)),
            "rate": rounded(v / length * draw.log_uniform(0.2, 20)),
        },
        unknowns=[Unknown("C", "0", walls, "D", source=reaction, flux=("v*C",))],
        reference=method_of_lines,
    )


def outflow_layer(draw: Draw) -> Problem:
    """The flow leaves through a wall that is held, and forms a thin layer there."""
    peclet, scales = draw.log_uniform(5, 3000), draw.scales()
    v = rounded(peclet * scales.diffusivity / scales.length)
    base, top = str(scales.base), str(scales.base + scales.swing)
    walls = {"x_min": Wall("dirichlet", base), "x_max": Wall("dirichlet", top)}
    # From `rest`, the distance to the steady state is at most exp(Pe/2 - Pe^2*t/4) of the
    # swing, for t in diffusion times. That is below exp(-40) at the end.
    rest = (2 * peclet + 170) / peclet**2
    steady = "base + swing*(exp(v*(x - L)/D) - exp(-v*L/D))/(1 - exp(-v*L/D))"
    return Problem(
        domain={"x": (0.0, scales.length)},
        end_time=rounded(scales.time * rest * draw.uniform(1.1, 3)),
        parameters={
            "v": v,
            "D": scales.diffusivity,
            "L": scales.length,
            "base": scales.base,
            "swing": scales.swing,
        },
        unknowns=[Unknown("u", base, walls, "D", velocity=("v",))],
        reference=formulas(1e-12 * scales.swing, u=steady),
    )


def pulse_in_a_loop(draw: Draw) -> Problem:
    """A smooth or a square pulse goes round up to thirty times, with little diffusion."""
    radius, laps = draw.log_uniform(0.008, 0.08), draw.log_uniform(0.3, 30)
    is_smooth = draw.chance(0.7)
    if is_smooth:
        first = "exp(-((x - 0.5)/w)^2)"
        free = "w/sqrt(w^2 + 4*D*t)*exp(-s^2/(w^2 + 4*D*t))"
    else:
        first = "if(abs(x - 0.5) < w, 1, 0)"
        free = "(erf((s + w)/sqrt(4*D*t)) - erf((s - w)/sqrt(4*D*t)))/2"
    images = [substitute(free, "s", f"mod(x - v*t, 1) - 0.5 + {shift}") for shift in range(-2, 3)]
    v = draw.choice([1.0, -1.0]) * draw.log_uniform(0.1, 10)
    end_time = rounded(laps / abs(v))
    k = rounded(radius**2 / end_time * draw.log_uniform(2e-3, 1))
    return Problem(
        domain={"x": (0.0, 1.0)},
        end_time=end_time,
        parameters={"v": v, "D": k, "w": radius},
        unknowns=[Unknown("u", first, {"x": PERIODIC}, "D", velocity=("v",))],
        reference=formulas(u=" + ".join(images)),
        is_smooth=is_smooth,
    )


def rotating_pulse(draw: Draw) -> Problem:
    radius, turns = draw.log_uniform(0.04, 0.1), draw.log_uniform(0.2, 5)
    end_time = rounded(2 * math.pi * turns)
    k = rounded(radius**2 / end_time * draw.log_uniform(1e-3, 0.2))
    square = "(x - 0.45*cos(t))^2 + (y - 0.45*sin(t))^2"
    pulse = f"w^2/(w^2 + 4*D*t)*exp(-({square})/(w^2 + 4*D*t))"
    at_the_walls = math.exp(-(0.55**2) / (radius**2 + 4 * k * end_time))
    return Problem(
        domain={"x": (-1.0, 1.0), "y": (-1.0, 1.0)},
        end_time=end_time,
        parameters={"D": k, "w": radius},
        unknowns=[Unknown("u", pulse, {"all": Wall("dirichlet")}, "D", velocity=("-y", "x"))],
        reference=formulas(at_the_walls, u=pulse),
    )


def drifting_plume(draw: Draw) -> Problem:
    """A puff in a wind at any angle. In 2D it may disperse faster along the flow than across."""
    scales, axes = draw.scales(), draw.choice(["xy", "xy", "xyz"])
    length, k = scales.length, scales.diffusivity
    radius = rounded(length * draw.log_uniform(0.02 * len(axes), 0.15))
    end_time = rounded(radius**2 / k * draw.log_uniform(0.02, 1))
    normal, speed = draw.direction(len(axes)), rounded(length * draw.uniform(0.1, 0.4) / end_time)
    parameters = {"D": k, "w": radius, "height": scales.swing}
    parameters |= {f"v{x}": speed * n for x, n in zip(axes, normal, strict=True)}
    offsets = [f"({x} - v{x}*(t - {end_time / 2}))" for x in axes]
    diffusivities, equation = ["D"] * len(axes), None
    if axes == "xy" and draw.chance(0.6):
        (c, s), (dx, dy), across = normal, offsets, rounded(k / draw.log_uniform(2, 20))
        offsets, diffusivities = [f"({c}*{dx} + {s}*{dy})", f"({c}*{dy} - {s}*{dx})"], ["D", "DT"]
        parameters |= {"DT": across, "Dxy": (k - across) * c * s}
        parameters |= {"Dxx": k * c * c + across * s * s, "Dyy": k * s * s + across * c * c}
        equation = "C_t + vx*C_x + vy*C_y = Dxx*C_xx + 2*Dxy*C_xy + Dyy*C_yy"
    puff = "height" + "".join(
        f"*w/sqrt(w^2 + 4*{d}*t)*exp(-{offset}^2/(w^2 + 4*{d}*t))"
        for offset, d in zip(offsets, diffusivities, strict=True)
    )
    walls, wind = {"all": Wall("dirichlet", puff)}, tuple(f"v{x}" for x in axes)
    return Problem(
        domain=dict.fromkeys(axes, (-length / 2, length / 2)),
        end_time=end_time,
        parameters=parameters,
        unknowns=[Unknown("C", puff, walls, "D", velocity=wind, equation=equation)],
        reference=formulas(C=puff),
        is_smooth=True,
    )


def fokker_planck(draw: Draw) -> Problem:
    """The density of an Ornstein-Uhlenbeck process, from a start that is nearly a point."""
    rate, deviation = draw.log_uniform(0.05, 20), draw.log_uniform(0.01, 10)
    share = draw.log_uniform(3e-3, 0.5)
    variance = "(D/rate + (s^2 - D/rate)*exp(-2*rate*t))"
    density = f"exp(-(x - start*exp(-rate*t))^2/(2*{variance}))/sqrt(2*pi*{variance})"
    walls = {"all": Wall(draw.choice(["dirichlet", "flux"]))}
    reach = rounded(11 * deviation, 2)
    start = rounded(deviation * draw.uniform(-3, 3))
    return Problem(
        domain={"x": (-reach, reach)},
        end_time=rounded(draw.log_uniform(0.1, 5) / rate),
        parameters={
            "rate": rate,
            "D": rounded(rate * deviation**2),
            "s": rounded(share * deviation),
            "start": start,
        },
        unknowns=[Unknown("P", density, walls, "D", flux=("-rate*x*P",))],
        reference=formulas(1e-11 / deviation, P=density),  # The walls are 7 deviations away.
        starts_from_spike=share < 0.1,
        jumps={"x": [start + side * 6 * share * deviation for side in (-1, 1)]},
    )


def option_price(draw: Draw) -> Problem:
    """Black and Scholes' put, or a digital one, in the time to expiry."""
    sigma, end_time = draw.uniform(0.1, 0.5), draw.log_uniform(0.02, 2)
    strike = draw.choice([1.0, 40.0, 100.0, 2500.0])
    below = "erfc((log(x/K) + (rate {} sigma^2/2)*t)/(sigma*sqrt(2*t)))/2"
    if draw.chance(0.7):
        payoff, at_zero = "max(K - x, 0)", "K*exp(-rate*t)"
        price = f"K*exp(-rate*t)*{below.format('-')} - x*{below.format('+')}"
    else:
        payoff, at_zero = "if(x < K, 1, 0)", "exp(-rate*t)"
        price = f"exp(-rate*t)*{below.format('-')}"
    far = strike * draw.choice([2, 3, 4, 5])
    at_far = substitute(price, "t", "t + 1e-14")  # The formula divides by the root of t.
    walls = {"x_min": Wall("dirichlet", at_zero), "x_max": Wall("dirichlet", at_far)}
    unknown = Unknown(
        "V",
        payoff,
        walls,
        conductivity="sigma^2*x^2/2",
        flux=("(sigma^2 - rate)*x*V",),
        source="(sigma^2 - 2*rate)*V",
        equation="V_t = sigma^2*x^2/2*V_xx + rate*x*V_x - rate*V",
    )
    return Problem(
        domain={"x": (0.0, far)},
        end_time=end_time,
        parameters={"sigma": sigma, "rate": draw.uniform(0.005, 0.08), "K": strike},
        unknowns=[unknown],
        reference=formulas(1e-12 * strike, V=price),
        jumps={"x": [strike]},
    )


FAMILIES = (
    breakthrough,
    tubular_reactor,
    outflow_layer,
    pulse_in_a_loop,
    rotating_pulse,
    drifting_plume,
    fokker_planck,
    option_price,
)
