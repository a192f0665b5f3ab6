//! Runs any case file that has `equations`.

fn main() -> std::process::ExitCode {
    scheme_runtime::cli::run_equations()
}
