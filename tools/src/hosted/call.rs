//! A host's call of a tool: typed values by keyword.
//!
//! Arrays, tables and functions reach the tool as they are. Every other value is checked by the parser
//! of its flag, so that a range, a default or a conflict between two options is defined only once.

use super::host::{Function, Provided};
use crate::place::Held;
use crate::tool::{Tool, is_place, key_of};
use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, ArgAction, Command};
use eddykit::{Error, Result};
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::PathBuf;

pub enum Value {
    /// For an option that takes no value.
    Switch,
    /// A number, a word or a path.
    Plain(OsString),
    Held(Held),
}

pub struct Call {
    pub inputs: Vec<Value>,
    pub keywords: Vec<(String, Vec<Value>)>,
    pub functions: Vec<Function>,
    /// The file that holds the tools' code.
    pub program: PathBuf,
}

/// The values that a host holds, each under a name for messages, such as `scalar` or `input-2`.
struct Names {
    held: HashMap<PathBuf, Held>,
    /// Those names, and the plain values, which may be the names of files.
    taken: HashSet<PathBuf>,
}

impl Names {
    fn word(&mut self, key: &str, value: Value) -> Result<OsString> {
        match value {
            Value::Switch => Err(Error::Input(format!("`{key}` takes a value, and not True"))),
            Value::Plain(word) => Ok(word),
            Value::Held(held) => {
                // An output keeps its key, by which the host will look for it.
                let key =
                    &if matches!(held, Held::Wanted) { format!("`{key}`") } else { key.into() };
                let names = (1..).map(|n| if n == 1 { key.into() } else { format!("{key}-{n}") });
                let name = names.map(PathBuf::from).find(|name| self.taken.insert(name.clone()));
                let name = name.expect("one is free");
                self.held.insert(name.clone(), held);
                Ok(name.into())
            }
        }
    }
}

impl Call {
    /// The options for the parser of `tool`, and what the host provides beside them. Keywords that the
    /// tool lacks are those of the runs that it starts, its `members`.
    pub(super) fn bind(self, tool: &Tool, members: &Tool) -> Result<(Vec<OsString>, Provided)> {
        let values = self.keywords.iter().flat_map(|keyword| &keyword.1).chain(&self.inputs);
        let plain = values
            .filter_map(|it| if let Value::Plain(word) = it { Some(word.into()) } else { None });
        let mut names = Names { held: HashMap::new(), taken: plain.collect() };
        let (mut own, mut passed) = (Vec::new(), Vec::new());
        for (key, values) in self.keywords {
            let (arg, options) = match tool.option(&key) {
                Some(arg) => (Some(arg), &mut own),
                None => (members.option(&key), &mut passed),
            };
            let arg = arg.ok_or_else(|| Error::Input(format!("there is no keyword `{key}`")))?;
            options.extend(option(arg, &key, values, &mut names)?);
        }
        let inputs = self.inputs.into_iter().map(|value| names.word("input", value));
        let (inputs, end) = (inputs.collect::<Result<Vec<_>>>()?, vec!["--".into()]);
        let parts = if tool.has_members() {
            [own, inputs, end, passed]
        } else {
            [own, end, inputs, passed]
        };
        let provided =
            Provided { held: names.held, functions: self.functions, program: self.program };
        Ok((parts.concat(), provided))
    }
}

fn option(arg: &Arg, key: &str, values: Vec<Value>, names: &mut Names) -> Result<Vec<OsString>> {
    let flag = format!("--{}", key.replace('_', "-"));
    if matches!(values[..], [Value::Switch]) && !arg.get_action().takes_values() {
        return Ok(vec![flag.into()]);
    }
    if !is_place(arg) && values.iter().any(|value| matches!(value, Value::Held(_))) {
        return Err(Error::Input(format!("`{key}` cannot be an array or a table: see `help`")));
    }
    let mut words = values.into_iter().map(|it| names.word(key, it)).collect::<Result<Vec<_>>>()?;
    if !matches!(arg.get_action(), ArgAction::Append) || arg.get_value_delimiter() == Some(',') {
        words = vec![words.join(",".as_ref())];
    }
    Ok(words.into_iter().map(|word| [flag.clone().into(), word].join("=".as_ref())).collect())
}

/// A parser's refusal, with each option named by its key.
pub(crate) fn refusal(command: &Command, error: &clap::Error) -> Error {
    let part = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let keys = |kind| {
        let named = command.get_arguments().filter(|arg| part(kind).contains(&arg.to_string()));
        let key = |arg| key_of(arg).map_or("an input".into(), |key| format!("`{key}`"));
        named.map(key).collect::<Vec<_>>()
    };
    let (own, value) = (keys(ContextKind::InvalidArg), part(ContextKind::InvalidValue));
    let first = own.join(" and ");
    let cause = std::error::Error::source(error).map(ToString::to_string);
    Error::Input(match error.kind() {
        ErrorKind::InvalidValue | ErrorKind::ValueValidation => {
            let choices = Some(part(ContextKind::ValidValue)).filter(|it| !it.is_empty());
            let remedy = cause.or(choices.map(|it| format!("choose from {it}")));
            format!("invalid value {value:?} for {first}: {}", remedy.unwrap_or("give one".into()))
        }
        ErrorKind::ArgumentConflict => {
            let others = keys(ContextKind::PriorArg).join(" or ");
            format!("{first} cannot be used with {others}: leave out one of them")
        }
        ErrorKind::MissingRequiredArgument => {
            let word = if part(ContextKind::InvalidArg).contains('|') { " or " } else { " and " };
            format!("this call is incomplete: give {}; see `help`", own.join(word))
        }
        ErrorKind::TooManyValues if !own.is_empty() => format!("{first} takes only True or False"),
        _ => "it does not take so many inputs: see `help`".into(),
    })
}
