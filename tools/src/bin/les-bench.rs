//! The executable of `les-bench`, whose code is in `commands`.

fn main() -> std::process::ExitCode {
    eddykit_tools::main(eddykit_tools::commands::les_bench::tool())
}
