//! The executable of `field-stats`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::field_stats::tool())
}
