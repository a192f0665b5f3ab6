"""Runs the stand-alone program on a case file, and reads what it wrote."""

import json
import resource
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .formula import Array
from .problem import Nodes, Problem

WAIT_PER_PROCESSOR_SECOND = 30
"""The limit is on processor time, which a busy machine does not change. This ends a hang."""


@dataclass(frozen=True)
class Result:
    nodes: Nodes
    values: dict[str, Array]
    estimates: dict[str, float | None]
    warnings: list[str]
    final_run_seconds: float
    total_seconds: float


@dataclass(frozen=True)
class Refusal:
    """Any exit code but 0: a refused case, a failed run or a crash."""

    message: str


@dataclass(frozen=True)
class OutOfTime:
    pass


def solve(program: Path, problem: Problem, case: str, seconds: int) -> Result | Refusal | OutOfTime:
    def limit_resources() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case)
        before = _processor_seconds_of_children()
        try:
            done = subprocess.run(
                [program, "run", "case.toml", "--out", "out", "--threads", "1"],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=WAIT_PER_PROCESSOR_SECOND * seconds,
                preexec_fn=limit_resources,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return OutOfTime()
        spent = _processor_seconds_of_children() - before
        if done.returncode == 0:
            return _read(Path(folder, "out"), problem, spent)
        if done.returncode == -signal.SIGXCPU or spent >= seconds:
            return OutOfTime()
        errors = (line for line in done.stderr.splitlines() if line.startswith("error"))
        return Refusal(f"exit code {done.returncode}: {next(errors, done.stderr.strip())}")


def _processor_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _read(folder: Path, problem: Problem, total_seconds: float) -> Result:
    summary = json.loads((folder / "summary.json").read_text())
    fields = summary["fields"]
    return Result(
        nodes=tuple(np.load(folder / f"{axis}.npy") for axis in problem.domain),
        values={name: np.load(folder / field["file"]) for name, field in fields.items()},
        estimates={name: field["error_estimate"] for name, field in fields.items()},
        warnings=[str(warning) for warning in summary["warnings"]],
        final_run_seconds=summary["seconds"],
        total_seconds=total_seconds,
    )
