//! All the tools in one executable, for the wheel: `eddykit-tool les-step …` is `les-step …`.

use eddykit_tools::commands::find;
use std::process::ExitCode;

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let Some(tool) = words.first().and_then(|word| find(word.to_str()?)) else {
        eprintln!("eddykit-tool: error: give a tool's name first, such as les-step");
        return ExitCode::from(2);
    };
    eddykit_tools::main_with(tool, words)
}
