"""Builds and drives this project's side of the benchmarks."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


@cache
def built(name: str) -> str:
    """The path of one of the programs in `benches`."""
    command = ["cargo", "bench", "--no-default-features", "--no-run", "--bench", name]
    command += ["--message-format=json"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    artifacts = [json.loads(line) for line in lines.splitlines()]
    return next(a["executable"] for a in artifacts if a.get("target", {}).get("name") == name)


@dataclass
class Job:
    """A running program, which does its job once for each line it is sent."""

    process: subprocess.Popen[str]

    def run(self) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        print(file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


@contextmanager
def ours(name: str, *arguments: object) -> Iterator[Job]:
    command = [built(name), *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        yield Job(job)
