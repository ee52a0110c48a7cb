//! All the tools in one executable, for the wheel: `eddykit-tool les-step …` is `les-step …`.

use eddykit_tools::commands::ALL;
use std::process::ExitCode;

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let is_named = |name: &str| words.first().is_some_and(|word| *word == *name.replace('_', "-"));
    let Some((_, tool)) = ALL.iter().find(|(name, _)| is_named(name)) else {
        eprintln!("eddykit-tool: error: give a tool's name first, such as les-step");
        return ExitCode::from(2);
    };
    eddykit_tools::main_with(tool(), words)
}
