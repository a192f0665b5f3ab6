"""Prints the polynomial behind the vectorised `erfc`, for `simd/special.rs`. Needs mpmath.

It interpolates `(1 + 2*x) * exp(x^2) * erfc(x)` at Chebyshev points of `t = (x - 4)/(x + 4)`,
which is the form of Shepherd and Laframboise.
"""

import mpmath as mp

TERMS = 24
CENTRE = 4
LAST = 28


def scaled(t: mp.mpf) -> mp.mpf:
    x = CENTRE * (1 + t) / (1 - t)
    return (1 + 2 * x) * mp.exp(x * x) * mp.erfc(x)


def main() -> None:
    mp.mp.dps = 60
    ends = [-1, mp.mpf(LAST - CENTRE) / (LAST + CENTRE)]
    coefficients, error = mp.chebyfit(scaled, ends, TERMS, error=True)
    print(f"// The greatest error is {float(error):.0e}.")
    print(", ".join(repr(float(own)) for own in reversed(coefficients)))


if __name__ == "__main__":
    main()
