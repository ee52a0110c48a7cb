//! What a built-in closure says about itself, and the values that a run gives its constants.

use super::kinds::ClosureKind;
use crate::base::error::{Result, require};
use crate::engine::Real;
use std::collections::BTreeMap;

/// The definition of a built-in closure, as `les-step --list-models` prints it.
#[derive(Debug)]
pub struct Description {
    /// What the closure is, in a sentence.
    pub summary: &'static str,
    /// Its definition. `G` is the velocity gradient `∂j w_i`, and `S` is its symmetric part.
    pub formula: &'static str,
    /// Who proposed it.
    pub source: &'static str,
    /// What it gives. The model `none` gives nothing.
    pub kind: Option<ClosureKind>,
    /// What a user may set.
    pub constants: &'static [Constant],
    pub(crate) needs: fn(&Options) -> Needs,
}

/// A constant of a closure, which `--set NAME=VALUE` changes.
#[derive(Clone, Copy, Debug)]
pub struct Constant {
    /// Its name in the closure's formula.
    pub name: &'static str,
    /// Its default. The word `auto` means that the closure works it out.
    pub default: &'static str,
    /// What it means.
    pub help: &'static str,
    pub(crate) range: Range,
    /// Another constant, and the value that it must have for this one to count.
    pub(crate) belongs_to: Option<(&'static str, &'static str)>,
}

/// The values that a constant may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Range {
    Any,
    NotNegative,
    Positive,
    /// A whole number from 1 to this one.
    Count(u32),
    /// A number that is not negative, or one of these words.
    NumberOr(&'static [&'static str]),
    Word(&'static [&'static str]),
}

impl Constant {
    /// A number that is not negative.
    pub(crate) const fn new(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self { name, default, help, range: Range::NotNegative, belongs_to: None }
    }

    pub(crate) const fn within(self, range: Range) -> Self {
        Self { range, ..self }
    }

    pub(crate) const fn only_with(self, name: &'static str, value: &'static str) -> Self {
        Self { belongs_to: Some((name, value)), ..self }
    }

    /// Checks a value, and spells it in the one way in which it is stored.
    pub(crate) fn parse(&self, text: &str) -> Result<String> {
        let is_word = matches!(self.range, Range::NumberOr(words) | Range::Word(words) if words.contains(&text));
        if is_word || (text == AUTO && self.default == AUTO) {
            return Ok(text.into());
        }
        let value = number(text).unwrap_or(f64::NAN);
        let (is_allowed, wanted) = match self.range {
            Range::Any => (value.is_finite(), "a number".into()),
            Range::NotNegative => (value >= 0.0, "zero or more".into()),
            Range::Positive => (value > 0.0, "more than zero".into()),
            Range::Count(most) => (
                value.fract() == 0.0 && (1.0..=f64::from(most)).contains(&value),
                format!("a whole number from 1 to {most}"),
            ),
            Range::NumberOr(words) => {
                (value >= 0.0, format!("zero or more, or {}", words.join(" or ")))
            }
            Range::Word(words) => (false, words.join(" or ")),
        };
        require!(is_allowed, "{} must be {wanted}, not {text}", self.name);
        Ok(value.to_string())
    }
}

/// The default of a constant that the closure works out by itself.
pub(crate) const AUTO: &str = "auto";

/// Reads a finite number, or a fraction such as `1/12`.
fn number(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|value| value.is_finite())
}

/// The settings that a run passes to one of its closures.
#[derive(Clone)]
pub(crate) struct Options {
    /// The values of its constants, by name.
    pub values: BTreeMap<&'static str, String>,
    pub nu: f64,
    pub dt: Option<f64>,
    pub cfl: f64,
    /// Whether the run has phase shifting.
    pub is_shifted: bool,
    /// Whether its derivatives are differences of the second order.
    pub is_second_order: bool,
}

impl Options {
    pub fn text(&self, constant: Constant) -> &str {
        self.values.get(constant.name).map_or(constant.default, String::as_str)
    }

    /// The value, unless it is a word such as `auto`.
    pub fn optional(&self, constant: Constant) -> Option<f64> {
        number(self.text(constant))
    }

    pub fn number<T: Real>(&self, constant: Constant) -> T {
        T::of(self.optional(constant).expect("the settings were checked"))
    }
}

/// What a closure or another term needs from a run. Memory is counted in components of a field.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    /// Components that it keeps as Fourier modes.
    pub modes: usize,
    /// Components that it keeps as values at the points.
    pub values: usize,
    /// The most components that it transforms in one pass.
    pub transforms: usize,
    /// The same, on the grid where products are free of aliasing.
    pub dealiased_transforms: usize,
    /// Whether it writes every mode of the sum of the forces, which all terms share.
    pub fills_force_sum: bool,
    /// Whether it uses the test filter.
    pub test_filter: bool,
    /// Whether its strength depends on `Δ`.
    pub filter_width: bool,
    /// Whether it depends on the fluid's viscosity.
    pub viscosity: bool,
    /// Whether it depends on the spectrum at the cutoff.
    pub cutoff_spectrum: bool,
    /// Whether it computes something once a step, and keeps that frozen over the step.
    pub is_frozen: bool,
    /// Whether it remembers earlier steps, so that a step which it has seen cannot be taken back.
    pub has_memory: bool,
}

impl Needs {
    pub(crate) const NOTHING: Self = Self {
        modes: 0,
        values: 0,
        transforms: 0,
        dealiased_transforms: 0,
        fills_force_sum: false,
        test_filter: false,
        filter_width: false,
        viscosity: false,
        cutoff_spectrum: false,
        is_frozen: false,
        has_memory: false,
    };

    /// The needs of two terms together. Their passes take turns in one workspace.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            modes: self.modes + other.modes,
            values: self.values + other.values,
            transforms: self.transforms.max(other.transforms),
            dealiased_transforms: self.dealiased_transforms.max(other.dealiased_transforms),
            fills_force_sum: self.fills_force_sum || other.fills_force_sum,
            test_filter: self.test_filter || other.test_filter,
            filter_width: self.filter_width || other.filter_width,
            viscosity: self.viscosity || other.viscosity,
            cutoff_spectrum: self.cutoff_spectrum || other.cutoff_spectrum,
            is_frozen: self.is_frozen || other.is_frozen,
            has_memory: self.has_memory || other.has_memory,
        }
    }
}
