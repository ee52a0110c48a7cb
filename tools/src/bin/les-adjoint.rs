//! The executable of `les-adjoint`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::les_adjoint::tool())
}
