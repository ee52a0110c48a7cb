//! The executable of `turb-stats`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::turb_stats::tool())
}
