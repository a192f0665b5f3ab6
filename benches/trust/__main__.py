"""Solve random problems, and count silent misses, false alarms and fair error estimates."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from .draw import Draw
from .families import FAMILIES
from .program import Refusal, Result, solve
from .report import Record, report
from .verdict import REFUSED, Verdict, judge

ROOT = Path(__file__).resolve().parents[2]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/run trust", description=__doc__)
    add = parser.add_argument
    add("--seed", type=natural, default=1, help="another seed draws other problems (default: 1)")
    add("--count", type=natural, default=1000, help="problems in all (default: 1000)")
    add(
        "--family",
        action="append",
        choices=FAMILIES,
        metavar="NAME",
        help=f"only this family; may be repeated. One of: {', '.join(FAMILIES)}",
    )
    add("--program", type=Path, help="the program to judge (default: build corrected-scheme)")
    add("--seconds", type=natural, default=5, help="processor time per problem (default: 5)")
    add("--keep", type=Path, metavar="DIR", help="write the case file of each miss to DIR/FAULT/")
    add("--verbose", action="store_true", help="describe every problem, and not only the misses")
    arguments = parser.parse_args()
    if arguments.program and not arguments.program.is_file():
        parser.error(f"there is no program at {arguments.program}")
    if 0 in (arguments.count, arguments.seconds):
        parser.error("--count and --seconds must be at least 1")
    return arguments


def natural(text: str) -> int:
    if (number := int(text)) < 0:
        raise argparse.ArgumentTypeError("must not be negative")
    return number


def build_program() -> Path:
    target = ROOT / "target"
    command = ["cargo", "build", "--release", "--package", "scheme-cli", "--target-dir", target]
    if subprocess.run(list(map(str, command)), cwd=ROOT, check=False).returncode:
        sys.exit("corrected-scheme does not build; name a built one with --program")
    return target / "release" / "corrected-scheme"


def measure(program: Path, family: str, index: int, arguments: argparse.Namespace) -> Record:
    draw = Draw(arguments.seed, family, index)
    problem = FAMILIES[family](draw)
    request = draw.request(problem)
    case = problem.case_file(request)
    outcome = solve(program, problem, case, arguments.seconds)
    if isinstance(outcome, Result):
        verdict = judge(problem, request, outcome)
    else:
        verdict = REFUSED if isinstance(outcome, Refusal) else Verdict()
    name = f"{family}-{arguments.seed}-{index}"
    record = Record.of(family, name, len(problem.domain), request, outcome, verdict)
    if arguments.keep:
        for fault in record.faults():
            folder = arguments.keep / fault
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.toml").write_text(f"# {record.describe()}\n{case}")
    return record


def main() -> None:
    arguments = parse_arguments()
    program = arguments.program.resolve() if arguments.program else build_program()
    families = list(dict.fromkeys(arguments.family or FAMILIES))
    started, records = time.monotonic(), []
    for number in range(arguments.count):
        index, turn = divmod(number, len(families))
        record = measure(program, families[turn], index, arguments)
        records.append(record)
        if arguments.verbose or record.faults():
            print(f"[{number + 1}/{arguments.count}] {record.describe()}", file=sys.stderr)
    print(report(records))
    print(
        f"\nSeed {arguments.seed}, at most {arguments.seconds} s per problem. The run took "
        f"{time.monotonic() - started:.0f} s, and its references {time.process_time():.0f} s "
        "of processor time."
    )


if __name__ == "__main__":
    main()
