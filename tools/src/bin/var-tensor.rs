//! The executable of `var-tensor`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::var_tensor::tool())
}
