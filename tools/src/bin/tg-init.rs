//! The executable of `tg-init`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::tg_init::tool())
}
