//! The executable of `ensemble-score`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::ensemble_score::tool())
}
