//! A tool: its flags, and the work that they ask for.

use crate::hosted::host::Provided;
use crate::place::Place;
use crate::session;
use clap::builder::{PathBufValueParser, TypedValueParser, ValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, Parser, ValueHint, value_parser};
use clap_complete::Shell;
use eddykit::{Error, Ranks, Result};
use serde_json::{Value, json};
use std::any::TypeId;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

type Work = Box<dyn FnOnce(&ArgMatches, &Ranks) -> Result<()> + Send>;

pub struct Tool {
    command: Command,
    work: Work,
}

/// What a command line asks for.
pub(crate) enum Request {
    /// The help, or another text about the tool.
    Text(Vec<u8>),
    Work(Box<Task>),
}

/// A tool with its arguments.
pub(crate) struct Task {
    tool: Tool,
    matches: ArgMatches,
    words: Vec<OsString>,
}

impl Tool {
    /// A tool that works in one process.
    pub(crate) fn new<A: Parser + 'static>(run: fn(A) -> Result<()>) -> Self {
        Self::distributed(move |args, ranks| {
            ranks.require_solo("this tool")?;
            run(args)
        })
    }

    /// A tool that can share its fields among MPI ranks.
    pub(crate) fn distributed<A: Parser>(
        run: impl FnOnce(A, &Ranks) -> Result<()> + Send + 'static,
    ) -> Self {
        let work = |matches: &ArgMatches, ranks: &Ranks| {
            run(A::from_arg_matches(matches).expect("parsed with the same flags"), ranks)
        };
        Self { command: with_common_flags(A::command()), work: Box::new(work) }
    }

    pub(crate) fn changed(self, change: impl FnOnce(Command) -> Command) -> Self {
        Self { command: change(self.command), ..self }
    }

    pub(crate) fn name(&self) -> &str {
        self.command.get_name()
    }

    /// The option with this key.
    pub(crate) fn option(&self, key: &str) -> Option<&Arg> {
        let name = key.replace('_', "-");
        self.command.get_arguments().find(|arg| arg.get_long() == Some(&name))
    }

    /// Whether the option with this key takes a value, if it has one.
    pub fn takes_value(&self, key: &str) -> Option<bool> {
        self.option(key).map(|arg| arg.get_action().takes_values())
    }

    /// Whether it hands some options on to runs of its own.
    pub(crate) fn has_members(&self) -> bool {
        self.command.get_arguments().any(Arg::is_last_set)
    }

    /// Lets its places be what a host holds.
    pub(crate) fn providing(self, provided: &Arc<Provided>) -> Self {
        let with_held = |arg: Arg| {
            let provided = provided.clone();
            let place = move |name| Place::new(&name, provided.held.get(&name).cloned());
            if is_place(&arg) {
                arg.value_parser(PathBufValueParser::new().map(place))
            } else {
                arg
            }
        };
        self.changed(|command| command.mut_args(with_held))
    }

    /// The first of the `words` is the program's name. `refusal` words what the parser refuses.
    pub(crate) fn parse(
        mut self,
        words: Vec<OsString>,
        refusal: fn(&Command, &clap::Error) -> Error,
    ) -> Result<Request> {
        if let Some(text) = self.generated(&words) {
            return Ok(Request::Text(text));
        }
        // clap would break the examples' long lines.
        let examples = self.command.get_after_help().map(|text| format!("\n{text}\n"));
        self.command = self.command.after_help(None);
        match self.command.try_get_matches_from_mut(&words) {
            Ok(matches) => Ok(Request::Work(Box::new(Task { tool: self, matches, words }))),
            Err(error) if error.use_stderr() => Err(refusal(&self.command, &error)),
            Err(text) => {
                let ending = examples.filter(|_| text.kind() == ErrorKind::DisplayHelp);
                Ok(Request::Text(format!("{text}{}", ending.unwrap_or_default()).into()))
            }
        }
    }

    /// The text of `--generate`, with which no other flag is required.
    fn generated(&mut self, words: &[OsString]) -> Option<Vec<u8>> {
        words.iter().find(|word| word.as_encoded_bytes().starts_with(b"--generate"))?;
        let lenient = self.command.clone().ignore_errors(true).try_get_matches_from(words).ok()?;
        let what = lenient.get_one::<String>("generate")?;
        let (name, mut text) = (self.name().to_string(), Vec::new());
        match what.parse::<Shell>() {
            Ok(shell) => clap_complete::generate(shell, &mut self.command, name, &mut text),
            Err(_) if what == "json" => text = format!("{:#}\n", self.flags()).into(),
            Err(_) => clap_mangen::Man::new(self.command.clone()).render(&mut text).ok()?,
        }
        Some(text)
    }

    /// Each flag by its long name.
    pub fn flags(&mut self) -> Value {
        self.command.build();
        self.command
            .get_arguments()
            .filter_map(|arg| Some((arg.get_long()?, describe(arg))))
            .collect()
    }

    /// What it does, and its arguments in the order of its help.
    pub fn manual(&mut self) -> Value {
        self.command.build();
        let about = self.command.get_long_about().or(self.command.get_about());
        let arguments = self.command.get_arguments().filter(|arg| !arg.is_hide_set());
        json!({
            "about": about.map(ToString::to_string),
            "arguments": arguments.map(describe).collect::<Vec<_>>(),
        })
    }
}

impl Task {
    /// The number of threads, where zero stands for all cores.
    pub fn threads(&self, ranks: &Ranks) -> usize {
        self.matches.get_one::<u16>("threads").map_or(usize::from(ranks.count() > 1), |&n| n.into())
    }

    pub fn run(self, ranks: &Ranks) -> Result<()> {
        let Self { tool, matches, words } = self;
        let typed = tool.command.get_arguments().filter(|arg| {
            matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
        });
        session::with(|session| {
            session.typed = typed.filter_map(key_of).collect();
            session.words = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        });
        (tool.work)(&matches, ranks)
    }
}

/// The name by which messages and hosts know an option.
pub(crate) fn key_of(arg: &Arg) -> Option<String> {
    arg.get_long().map(|name| name.replace('-', "_"))
}

pub(crate) fn is_place(arg: &Arg) -> bool {
    arg.get_value_parser().type_id() == TypeId::of::<Place>()
}

fn with_common_flags(command: Command) -> Command {
    let threads = Arg::new("threads")
        .long("threads")
        .value_name("N")
        .value_parser(value_parser!(u16).range(1..=1024))
        .help("Threads to use; results do not depend on it [default: all cores, or 1 under MPI]");
    let generate = Arg::new("generate")
        .long("generate")
        .value_name("WHAT")
        .value_parser(["man", "bash", "zsh", "fish", "json"])
        .exclusive(true)
        .help("Print the man page, the completions for a shell, or the flags as JSON");
    let command =
        command.version(env!("CARGO_PKG_VERSION")).max_term_width(100).args_override_self(true);
    let command =
        command.mut_args(|arg| match arg.get_action().takes_values() && !arg.is_positional() {
            true => arg.allow_negative_numbers(true),
            false => arg,
        });
    let command = command
        .mut_args(|arg| if is_place(&arg) { arg.value_hint(ValueHint::AnyPath) } else { arg });
    command.args([threads, generate].map(|arg| arg.help_heading("General")))
}

/// `is_repeated` says that several values are given by repeating the flag, and not with commas.
fn describe(arg: &Arg) -> Value {
    let is_list = matches!(arg.get_action(), ArgAction::Append);
    let choices = arg.get_possible_values();
    json!({
        "name": arg.get_long(),
        "help": arg.get_help().map(ToString::to_string),
        "takes_value": arg.get_action().takes_values(),
        "is_repeated": is_list && arg.get_value_delimiter() != Some(','),
        "is_list": is_list,
        "is_required": arg.is_required_set(),
        "type": type_of(arg.get_value_parser()),
        "value": arg.get_value_names().and_then(<[_]>::first).map(ToString::to_string),
        "choices": choices.iter().map(|choice| choice.get_name()).collect::<Vec<_>>(),
        "default": arg.get_default_values().first().map(|value| value.to_string_lossy()),
    })
}

fn type_of(parser: &ValueParser) -> &'static str {
    let types: [(&str, &[TypeId]); 7] = [
        ("number", &[TypeId::of::<f64>()]),
        ("numbers", &[TypeId::of::<[f64; 3]>()]),
        (
            "integer",
            &[TypeId::of::<u16>(), TypeId::of::<u32>(), TypeId::of::<u64>(), TypeId::of::<usize>()],
        ),
        ("integers", &[TypeId::of::<[usize; 3]>()]),
        ("path", &[TypeId::of::<PathBuf>(), TypeId::of::<Place>()]),
        ("duration", &[TypeId::of::<Duration>()]),
        ("assignment", &[TypeId::of::<(String, String)>()]),
    ];
    let found = types.iter().find(|(_, ids)| ids.iter().any(|id| parser.type_id() == *id));
    found.map_or("text", |(name, _)| name)
}

/// clap's cause and tip, without its usage summary.
pub(crate) fn one_line(_: &Command, error: &clap::Error) -> Error {
    let text = error.to_string();
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<_> = lines
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"))
        .collect();
    Error::Input(format!("{}; see --help", lines.join(" ").trim_start_matches("error: ")))
}
