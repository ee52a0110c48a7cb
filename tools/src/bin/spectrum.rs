//! The executable of `spectrum`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::spectrum::tool())
}
