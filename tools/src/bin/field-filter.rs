//! The executable of `field-filter`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::field_filter::tool())
}
