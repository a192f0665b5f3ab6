//! The scheme as a program.

fn main() -> std::process::ExitCode {
    pde::cli::run::<user::Allee>()
}
