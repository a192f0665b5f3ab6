"""Judges a result against the reference. docs/trust.md gives these definitions in words."""

import math
from dataclasses import dataclass

import numpy as np

from .problem import Problem, Request, Truth
from .program import Result

DEFAULT_TOLERANCE = 1e-2
"""Without a tolerance, the program promises a warning beyond this share of the spread."""
MARGIN = 2.0
"""An error within this factor of the allowed one may draw a warning or not."""
GROSS_UNDERESTIMATE = 10.0
"""An estimate this many times too low misleads, unless the error is as far below the allowed."""
FAIR_ESTIMATE = (0.5, 10.0)
"""The estimate over the true error."""
ROUND_OFF = 1e-12
"""Below this share of the unknown's size, neither an error nor its estimate has a meaning."""
SHARP_REFERENCE = 0.25
"""A reference is refined, while it can be, until its bound is within this share of the error."""


@dataclass(frozen=True)
class Comparison:
    """One unknown beside its reference, all in the unknown's units.

    The true error lies within `bound` of `error`. A question whose answer changes over that
    range has the answer `None`.
    """

    unknown: str
    error: float
    bound: float
    allowed: float
    estimate: float | None
    round_off: float

    def exceeds(self, limit: float) -> bool | None:
        if self.error - self.bound > limit:
            return True
        return False if self.error + self.bound <= limit else None

    def is_wrong(self) -> bool | None:
        limit = MARGIN * self.allowed
        if self.estimate is not None:
            misleading = GROSS_UNDERESTIMATE * self.estimate
            limit = min(limit, max(misleading, self.allowed / GROSS_UNDERESTIMATE))
        return self.exceeds(max(limit, self.round_off))

    def is_estimated_fairly(self) -> bool | None:
        if self.estimate is None:
            return False
        if max(self.error, self.estimate) <= self.round_off:
            return None
        least, greatest = FAIR_ESTIMATE
        too_low = self.exceeds(self.estimate / least)
        too_high = _negated(self.exceeds(self.estimate / greatest))
        return _negated(_any([too_low, too_high]))


@dataclass(frozen=True)
class Verdict:
    """`None` stands for a question that could not be judged."""

    silently_wrong: bool | None = None
    false_alarm: bool | None = None
    fair_estimate: bool | None = None
    worst: Comparison | None = None
    """The unknown that is silently wrong, or else whose error is greatest for its spread."""


REFUSED = Verdict(silently_wrong=False, false_alarm=True)
"""Every problem that is drawn has a solution, so no refusal is right."""


def judge(problem: Problem, request: Request, result: Result) -> Verdict:
    verdict = Verdict()
    for truths in problem.reference(problem, result.nodes):
        verdict = decide(_compare(problem, request, result, truths), bool(result.warnings))
        is_decided = None not in (
            verdict.silently_wrong,
            verdict.false_alarm,
            verdict.fair_estimate,
        )
        worst = verdict.worst
        if is_decided and worst and worst.bound <= SHARP_REFERENCE * worst.error:
            break
    return verdict


def decide(comparisons: list[Comparison], has_warned: bool) -> Verdict:
    is_wrong = _any([each.is_wrong() for each in comparisons])
    is_good = _negated(_any([each.exceeds(each.allowed / MARGIN) for each in comparisons]))
    worst = max(
        comparisons,
        key=lambda each: (not has_warned and bool(each.is_wrong()), each.error / each.allowed),
    )
    return Verdict(
        silently_wrong=False if has_warned else is_wrong,
        false_alarm=is_good if has_warned else False,
        fair_estimate=worst.is_estimated_fairly(),
        worst=worst,
    )


def _compare(
    problem: Problem, request: Request, result: Result, truths: dict[str, Truth]
) -> list[Comparison]:
    comparisons = []
    for unknown in problem.unknowns:
        truth = truths[unknown.name]
        if not (np.isfinite(truth.values).all() and math.isfinite(truth.bound)):
            raise ArithmeticError(f"the reference of {unknown.name} is not finite")
        states = [truth.values]
        if not problem.starts_from_spike:
            states.append(problem.on_nodes(unknown.initial, result.nodes, 0.0))
        round_off = ROUND_OFF * float(np.abs(states).max()) or math.ulp(0.0)
        allowed = (request.tolerance or DEFAULT_TOLERANCE) * float(np.ptp(states))
        error = float(np.abs(result.values[unknown.name] - truth.values).max())
        comparisons.append(
            Comparison(
                unknown=unknown.name,
                error=math.inf if math.isnan(error) else error,
                bound=truth.bound,
                allowed=max(allowed, round_off),
                estimate=result.estimates[unknown.name],
                round_off=round_off,
            )
        )
    return comparisons


def _any(answers: list[bool | None]) -> bool | None:
    if True in answers:
        return True
    return None if None in answers else False


def _negated(answer: bool | None) -> bool | None:
    return None if answer is None else not answer
