//! The executable of `field-diff`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::field_diff::tool())
}
