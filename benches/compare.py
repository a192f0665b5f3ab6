"""Compare this project with Devito, pystencils and Numba, and print Markdown tables.

All runs of one comparison are interleaved, because absolute speeds drift by tens of percent on
shared machines. Each side is given its best run. Start this with `benches/run`.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "peers"))

import throughput  # First, since it sets the vector level before Numba is loaded.

# isort: split
import accuracy
import sweeps
import to_answer
from jobs import ROOT, ours

TARGET_ERROR = 1e-8
CACHED = {"heat2d": 400, "fisher2d": 200, "burgers2d": 200, "buckley2d": 60, "heat3d": 200}
"""Steps per run in cache."""
UNCACHED_STEPS = 16
SWEEP_LOADS = ((256, 100, 12), (2048, 16, 3))
"""The size, the steps and the repeats, in cache and out of it."""
MPI_FLAGS = "--bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"
OUR_RATIOS = (1 / 4, 1 / 5, 1 / 6, 1 / 8, 1 / 10, 1 / 12)


def sizes(kernel: str) -> tuple[int, int]:
    return (40, 256) if kernel == "heat3d" else (256, 4096)


def rate(kernel: str, size: int, steps: int, seconds: float) -> float:
    """Million node updates per second."""
    return (size - 1) ** (3 if kernel == "heat3d" else 2) * steps / seconds / 1e6


def require_agreement(
    kernel: str, peer: str, checksums: tuple[float, float], run: dict[str, float]
) -> None:
    for theirs, own in zip(checksums, (run["sum"], run["max"]), strict=True):
        if not math.isclose(theirs, own, rel_tol=throughput.TOLERANCE):
            sys.exit(f"{kernel}: checksum {own} differs from {peer}'s {theirs}")


def against_peers(kernel: str, cached: bool, threads: int) -> str:
    size = sizes(kernel)[not cached]
    steps, repeats = (CACHED[kernel], 30) if cached else (UNCACHED_STEPS, 5)
    case = throughput.Case(kernel, size, threads)
    entries = throughput.build(case, list(throughput.PEERS))
    runs = []
    with ours("ours", kernel, size, steps, threads) as job:
        for repeat in range(repeats):
            throughput.measure(case, entries, steps, 1)
            # The peers' idle threads spin for a while, and would take a core from this run.
            time.sleep(0.02)
            runs += [job.run(), job.run()]
            if repeat == 1:
                entries = sorted(entries, key=lambda entry: -max(entry.rates))[:4]
            if repeat >= 1:
                throughput.measure(case, entries, steps, 1)
    for entry in entries:
        require_agreement(kernel, entry.peer, entry.checksum, runs[0])
    best = max(entries, key=lambda entry: max(entry.rates))
    own, theirs = rate(kernel, size, steps, min(r["seconds"] for r in runs)), max(best.rates)
    figures = f"{own:.0f} | {theirs:.0f} | {best.peer} | {own / theirs:.2f}"
    return f"| {kernel} | {size} | {threads} | {figures} |"


def throughput_table(kernels: list[str], where: list[str]) -> None:
    print("| kernel | size | threads | ours | best peer | which | ratio |")
    print("|---|---|---|---|---|---|---|")
    for kernel in kernels:
        for place in where:
            for threads in (1,) if throughput.IS_AVX2 else (1, 2):
                print(against_peers(kernel, place == "in", threads), flush=True)


def sweeps_table() -> None:
    """A system on the `wide` kernel, and the flux form."""
    print("| kernel | size | ours | best peer | which | ratio |\n|---|---|---|---|---|---|")
    for kernel, (size, steps, repeats) in itertools.product(sweeps.KERNELS, SWEEP_LOADS):
        case = sweeps.Case(kernel, size, 1)
        entries, own, theirs = list(sweeps.entries(case)), [], []
        with ours("ours", kernel, size, steps, 1) as job:
            for _ in range(repeats):
                own.append(job.run())
                for peer, advance in entries:
                    seconds, checksums = case.measure(advance, steps)
                    require_agreement(kernel, peer, checksums, own[0])
                    theirs.append((seconds, peer))
        best, (seconds, peer) = min(run["seconds"] for run in own), min(theirs)
        rates = " | ".join(f"{rate(kernel, size, steps, each):.0f}" for each in (best, seconds))
        print(f"| {kernel} | {size} | {rates} | {peer} | {seconds / best:.2f} |", flush=True)


def our_fastest(problem: str) -> tuple[int, float]:
    """The grid and ratio at which the sixth-order method is quickest to the target."""
    found = []
    for ratio in OUR_RATIOS:
        for grid in range(24, 120):
            with ours("ours", problem, grid, "sixth", ratio) as job:
                if job.run()["error"] <= TARGET_ERROR:
                    found.append((min(job.run()["seconds"] for _ in range(30)), grid, ratio))
                    break
    return min(found)[1:]


def accuracy_table() -> None:
    print("| problem | solver | method | intervals | steps | error | ms | over ours |")
    print("|---|---|---|---|---|---|---|---|")
    for name, problem in accuracy.PROBLEMS.items():
        chosen = {
            peer: accuracy.fastest(list(accuracy.PEERS[peer](problem)), TARGET_ERROR, 40.0)
            for peer in ("corrected-numba", "devito", "devito-6")
        }
        grid, ratio = our_fastest(name)
        own, theirs = [], {peer: [] for peer in chosen}
        with ours("ours", name, grid, "sixth", ratio) as job:
            for _ in range(3):
                for peer, (method, run) in chosen.items():
                    theirs[peer].append(method.solve.__wrapped__(run.grid).seconds)
                    own += [job.run() for _ in range(7)]
        best, setup = (min(run[key] for run in own) for key in ("seconds", "setup"))
        label = f"sixth r=1/{1 / ratio:.0f}, set-up {setup * 1e3:.2f} ms"
        rows = [("ours", label, grid, own[0]["steps"], own[0]["error"], best)]
        for peer, (method, run) in chosen.items():
            rows.append((peer, method.name, run.grid, run.steps, run.error, min(theirs[peer])))
        for solver, method, size, steps, error, seconds in rows:
            figures = f"{error:.1e} | {seconds * 1e3:.3g} | {seconds / best:.1f}"
            print(f"| {name} | {solver} | {method} | {size} | {steps} | {figures} |", flush=True)
        (method, run), whole = chosen["devito-6"], min(r["seconds"] + r["setup"] for r in own)
        seconds = min(accuracy.devito_with_set_up(problem, method, run.grid) for _ in range(10))
        figures = f"{seconds * 1e3:.3g} | {seconds / whole:.1f}"
        print(f"| {name} | devito-6 | with set-up on both sides | | | | {figures} |", flush=True)


def own_table() -> None:
    """Pairs of our own jobs, as the ratio of their times per node update."""
    pairs = [
        (("example1", 256, 400), ("heat2d", 256, 400)),
        (("example1", 4096, 16), ("heat2d", 4096, 16)),
        (("arrhenius2d", 256, 100), ("fisher2d", 256, 200)),
        (("subnormal2d", 256, 60), ("buckley2d", 256, 60)),
        # Runs of equal length, since a short one more easily falls in a quiet moment.
        (("heat2d", 12960, 16), ("heat2d", 4096, 160)),
        (("burgers2d", 12960, 16), ("burgers2d", 4096, 160)),
        (("heat3d", 552, 16), ("heat3d", 256, 160)),
    ]
    print("| job | against | time per node update |\n|---|---|---|")
    for pair in pairs:
        with ExitStack() as stack:
            jobs = [stack.enter_context(ours("ours", *job, 1)) for job in pair]
            repeats = 40 if pair[0][2] > UNCACHED_STEPS else 4
            runs = [[job.run()["seconds"] for job in jobs] for _ in range(repeats)]
        first, second = (rate(*job, min(run[i] for run in runs)) for i, job in enumerate(pair))
        names = " | ".join(f"{kernel} {size}" for kernel, size, _ in pair)
        print(f"| {names} | {second / first:.2f} |", flush=True)


def cluster_table() -> None:
    """Two ranks against two threads, through a case file, with the peak memory of a process."""
    build = ["cargo", "build", "--release", "--features", "mpi", "--example", "burgers"]
    subprocess.run(build, cwd=ROOT, check=True)
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    launchers = {2: [], 1: ["mpirun", *MPI_FLAGS.split(), *as_root, "-n", "2"]}
    settings = ["intervals=4096", "end_time=256/(6*mu*4096^2)", "output={formats=[]}"]
    seconds: dict[int, list[float]] = {threads: [] for threads in launchers}
    memory: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        # A file, because the ranks' reports would mix on one stream.
        peaks, out = Path(scratch, "peaks"), Path(scratch, "out")
        command = ["time", "--format=%M", "--append", f"--output={peaks}"]
        command += ["target/release/examples/burgers", "run", "examples/burgers.toml"]
        command += ["--force", f"--out={out}"]
        command += [word for setting in settings for word in ("--set", setting)]
        for _, (threads, launcher) in itertools.product(range(5), launchers.items()):
            whole = [*launcher, *command, "--threads", str(threads)]
            peaks.write_text("")
            subprocess.run(whole, cwd=ROOT, check=True, capture_output=True)
            memory[threads] = max(map(int, peaks.read_text().split())) * 1024 / 1e6
            seconds[threads].append(json.loads(Path(out, "summary.json").read_text())["seconds"])
    print("| run | seconds | over two threads | MB per process |\n|---|---|---|---|")
    for threads, name in ((2, "two threads"), (1, "two ranks")):
        best = min(seconds[threads])
        print(f"| {name} | {best:.2f} | {best / min(seconds[2]):.2f} | {memory[threads]:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="as docs/performance.md names them; default all")
    parser.add_argument("--kernel", choices=CACHED, nargs="+", default=list(CACHED))
    parser.add_argument("--cache", choices=("in", "out"), nargs="+", default=["in", "out"])
    arguments = parser.parse_args()
    tables = {
        "throughput": partial(throughput_table, arguments.kernel, arguments.cache),
        "accuracy": accuracy_table,
        "sweeps": sweeps_table,
        "lines": to_answer.lines_table,
        "stiff": to_answer.stiff_table,
        "gray-scott": to_answer.gray_scott_table,
        "own": own_table,
        "cluster": cluster_table,
    }
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"unknown table {unknown.pop()}; use {', '.join(tables)}")
    os.environ.setdefault("KMP_BLOCKTIME", "1")
    with tempfile.TemporaryDirectory() as scratch:
        throughput.use_cold_cache(scratch)
        for table in arguments.tables or tables:
            tables[table]()
            print()


if __name__ == "__main__":
    main()
