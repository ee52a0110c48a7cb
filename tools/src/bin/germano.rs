//! The executable of `germano`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::germano::tool())
}
