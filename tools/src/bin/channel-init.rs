//! The executable of `channel-init`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::channel_init::tool())
}
