//! The `kmerlite` program.

fn main() -> std::process::ExitCode {
    kmerlite::run_program()
}
