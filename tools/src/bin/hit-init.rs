//! The executable of `hit-init`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::hit_init::tool())
}
