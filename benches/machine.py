"""Measures the peak rate of multiply-adds, and the time to rebuild a scheme. Needs Rust alone.

python benches/machine.py
"""

import platform
import subprocess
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
PEAK = """
use std::arch::x86_64::*;
fn main() {
    const ROUNDS: usize = 100_000_000;
    // SAFETY: the caller has checked that the processor has AVX-512.
    unsafe {
        let factor = std::hint::black_box(_mm512_set1_pd(0.5));
        let mut sums = std::hint::black_box([factor; 16]);
        let start = std::time::Instant::now();
        for _ in 0..ROUNDS {
            sums = sums.map(|sum| _mm512_fmadd_pd(sum, factor, factor));
        }
        std::hint::black_box(sums);
        println!("{}", (ROUNDS * 16 * 8) as f64 / start.elapsed().as_secs_f64() / 1e9);
    }
}
"""


def rebuild_seconds(statements: str, edit: int) -> float:
    source = PROGRAM.replace("STATEMENTS", statements.replace("NUMBER", f"0.01{edit}"))
    (CRATE / "src/main.rs").write_text(source)
    start = time.perf_counter()
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=CRATE, check=True)
    return time.perf_counter() - start


def peak() -> float:
    """Billions of lanes per second, the best of five runs."""
    (CRATE / "peak.rs").write_text(PEAK)
    command = ["rustc", "-O", "-C", "target-feature=+avx512f", "peak.rs"]
    subprocess.run(command, cwd=CRATE, check=True)
    return max(float(subprocess.check_output([CRATE / "peak"])) for _ in range(5))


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
    if platform.system() == "Linux" and "avx512f" in Path("/proc/cpuinfo").read_text():
        print(f"\nThe peak is {peak():.1f} billion lanes per second.")


if __name__ == "__main__":
    main()
