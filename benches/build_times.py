"""Measures the times to build. Needs Rust alone.

python benches/build_times.py
"""

import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CRATE = ROOT / "target/rebuild"
FLOW = "u_t + f(u)_x + g(u)_y = NUMBER * (u_xx + u_yy);"
BURGERS = f"f(u) = u^2 / 2; g(u) = f(u); {FLOW}"
SCHEMES = {
    "Burgers": BURGERS,
    "Buckley-Leverett": f"g(u) = u^2/(u^2 + (1 - u)^2); f(u) = g(u)*(1 - 5*(1 - u)^2); {FLOW}",
    "Burgers with `order 6;`": f"order 6; {BURGERS}",
}
PROGRAM = """
use scheme_runtime::{Boundary, Grid, Solver};
scheme_runtime::corrected_scheme! { struct Flow; unknown u(x, y); STATEMENTS }
fn main() -> scheme_runtime::Result<()> {
    let problem = Solver::builder(Flow, Grid::new([0.0..=1.0, 0.0..=1.0], [9, 9])?);
    problem.initial(|_| 0.5).boundary(Boundary::periodic()).build()?.advance_to(1.0)
}
"""


def rebuild_seconds(statements: str, edit: int) -> float:
    source = PROGRAM.replace("STATEMENTS", statements.replace("NUMBER", f"0.01{edit}"))
    (CRATE / "src/main.rs").write_text(source)
    start = time.perf_counter()
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=CRATE, check=True)
    return time.perf_counter() - start


def first_build_seconds() -> float:
    """The README's first command, with nothing built yet. Downloads are left out."""
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as target:
        command = ["cargo", "quickstart", "--quiet", "--target-dir", target]
        start = time.perf_counter()
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def main() -> None:
    (CRATE / "src").mkdir(parents=True, exist_ok=True)
    (CRATE / "Cargo.lock").write_bytes((ROOT / "Cargo.lock").read_bytes())
    (CRATE / "Cargo.toml").write_text(
        '[package]\nname = "rebuild"\nedition = "2024"\n[workspace]\n[dependencies]\n'
        'scheme-runtime = { path = "../../scheme-runtime" }\n'
    )
    print("| Scheme | Seconds |\n|---|---|")
    for name, statements in SCHEMES.items():
        print(f"| {name} | {min(rebuild_seconds(statements, edit) for edit in range(1, 4)):.1f} |")
    print(f"\nThe first command takes {first_build_seconds():.0f} seconds.")


if __name__ == "__main__":
    main()
