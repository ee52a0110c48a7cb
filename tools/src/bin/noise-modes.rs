//! The executable of `noise-modes`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::noise_modes::tool())
}
