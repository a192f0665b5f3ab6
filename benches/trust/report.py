"""The rates, as Markdown tables."""

import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from scipy.stats import binomtest

from .problem import Request
from .program import OutOfTime, Refusal, Result
from .verdict import Verdict

OVERHEAD_FACTOR, OVERHEAD_SECONDS = 3.0, 0.05
"""Search and estimate should cost at most this many final runs, or else this time."""


@dataclass(frozen=True)
class Record:
    """What is kept of one problem."""

    family: str
    name: str
    dimension: int
    request: Request
    verdict: Verdict
    is_out_of_time: bool
    is_refused: bool
    message: str
    """The first warning, or the refusal."""
    seconds: tuple[float, float] | None
    """Of the final run, and of the whole program."""

    @staticmethod
    def of(
        family: str,
        name: str,
        dimension: int,
        request: Request,
        outcome: Result | Refusal | OutOfTime,
        verdict: Verdict,
    ) -> "Record":
        message, seconds = "", None
        if isinstance(outcome, Result):
            message = next(iter(outcome.warnings), "")
            seconds = (outcome.final_run_seconds, outcome.total_seconds)
        elif isinstance(outcome, Refusal):
            message = outcome.message
        is_out_of_time, is_refused = isinstance(outcome, OutOfTime), isinstance(outcome, Refusal)
        return Record(
            family, name, dimension, request, verdict, is_out_of_time, is_refused, message, seconds
        )

    def faults(self) -> list[str]:
        found = {
            "silently-wrong": self.verdict.silently_wrong,
            "refused": self.is_refused,
            "false-alarm": self.verdict.false_alarm and not self.is_refused,
            "poor-estimate": self.verdict.fair_estimate is False,
            "out-of-time": self.is_out_of_time,
            "not-judged": self.is_not_judged(),
        }
        return [fault for fault, is_found in found.items() if is_found]

    def is_not_judged(self) -> bool:
        """There is a result, but the reference leaves one of the three questions open."""
        verdict = self.verdict
        answers = (verdict.silently_wrong, verdict.false_alarm, verdict.fair_estimate)
        return self.seconds is not None and None in answers

    def describe(self) -> str:
        parts = [f"{self.name}: {', '.join(self.faults()) or 'right'}"]
        if worst := self.verdict.worst:
            estimate = "none" if worst.estimate is None else f"{worst.estimate:.2e}"
            parts.append(
                f"{worst.unknown} is off by {worst.error:.2e} +- {worst.bound:.0e}, "
                f"estimate {estimate}, allowed {worst.allowed:.2e}"
            )
        return "; ".join(parts + [" ".join(self.message.split())] * bool(self.message))


RATES: dict[str, Callable[[Verdict], bool | None]] = {
    "Silently wrong": lambda verdict: verdict.silently_wrong,
    "False alarms": lambda verdict: verdict.false_alarm,
    "Fair estimates": lambda verdict: verdict.fair_estimate,
}


def report(records: list[Record]) -> str:
    by_family = _groups(records, lambda record: record.family)
    by_kind = _groups(records, _asked_for) | _groups(records, lambda each: f"{each.dimension}D")
    return "\n\n".join(
        [
            _breakdown("Family", by_family),
            _breakdown("Kind", by_kind | {"All": records}),
            _rates(records),
            _cost(records),
        ]
    )


def _asked_for(record: Record) -> str:
    if record.request.intervals is None:
        return "Tolerance"
    return "Grid" if record.request.tolerance is None else "Grid and tolerance"


def _groups(records: list[Record], key: Callable[[Record], str]) -> dict[str, list[Record]]:
    keys = sorted({key(record) for record in records})
    return {each: [record for record in records if key(record) == each] for each in keys}


def _count(records: list[Record], rate: str) -> tuple[int, int]:
    answers = [RATES[rate](record.verdict) for record in records]
    return answers.count(True), len(answers) - answers.count(None)


def _breakdown(title: str, groups: dict[str, list[Record]]) -> str:
    header = [title, "Problems", *RATES, "Warned", "Refused", "Out of time", "Not judged"]
    rows = [
        [
            name,
            len(records),
            *("{}/{}".format(*_count(records, rate)) for rate in RATES),
            sum(bool(record.message) and not record.is_refused for record in records),
            sum(record.is_refused for record in records),
            sum(record.is_out_of_time for record in records),
            sum(record.is_not_judged() for record in records),
        ]
        for name, records in groups.items()
    ]
    return _table(header, rows)


def _rates(records: list[Record]) -> str:
    rows = []
    for rate in RATES:
        count, judged = _count(records, rate)
        if judged:
            low, high = binomtest(count, judged).proportion_ci()
            rows.append(
                [rate, f"{count} of {judged}", f"{count / judged:.1%}", f"{low:.1%} to {high:.1%}"]
            )
    return _table(["Rate", "Count", "Share", "95% interval"], rows)


def _cost(records: list[Record]) -> str:
    rows = []
    for asked_for, group in _groups(records, _asked_for).items():
        times = [record.seconds for record in group if record.seconds]
        costs = [(final, max(total - final, 0.0)) for final, total in times if final > 0]
        if costs:
            cheap = sum(
                rest <= max(OVERHEAD_FACTOR * final, OVERHEAD_SECONDS) for final, rest in costs
            )
            median = statistics.median(rest for _, rest in costs)
            ratio = sum(rest for _, rest in costs) / sum(final for final, _ in costs)
            rows.append(
                [asked_for, f"{cheap}/{len(costs)}", f"{1e3 * median:.0f} ms", f"{ratio:.1f}"]
            )
    within = f"Within {OVERHEAD_FACTOR:g} final runs or {1e3 * OVERHEAD_SECONDS:g} ms"
    return _table(["Time beside the final run", within, "Median", "Sum, in final runs"], rows)


def _table(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
