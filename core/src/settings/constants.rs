//! The constants of a run's closures: setting them by name, and handing them to the closures.

use super::Settings;
use crate::base::choices::Dealias;
use crate::base::error::{Error, Result, require};
use crate::closures::description::{AUTO, Constant, Needs, Options};
use crate::closures::registry::Model;
use std::collections::BTreeMap;

fn find(model: Model, name: &str) -> Option<Constant> {
    model.description().constants.iter().copied().find(|constant| constant.name == name)
}

impl Settings {
    /// Sets constants of the run's [models](Self::models), each given as a name and a value. A
    /// name that two of the models share must start with its model, as in `wale.cs`.
    ///
    /// Setting a constant also sets what it belongs to: `tau` chooses the Kolmogorov gain.
    pub fn set_constants(&mut self, values: &[(&str, &str)]) -> Result<()> {
        let mut given: Vec<(Model, Constant, String)> = Vec::new();
        for (name, text) in values {
            let (model, constant) = self.owner(name)?;
            let value = constant.parse(text)?;
            require!(
                !given
                    .iter()
                    .any(|(m, c, v)| (*m, c.name) == (model, constant.name) && *v != value),
                "{name} is given two values: leave one out"
            );
            given.push((model, constant, value));
        }
        for (model, constant, value) in &given {
            self.store(*model, *constant, value);
            let Some((name, needed)) = constant.belongs_to else { continue };
            require!(
                !given.iter().any(|(m, c, v)| (m, c.name) == (model, name) && v != needed),
                "{} counts only with `set = {name}={needed}`: leave out one of the two",
                constant.name
            );
            self.store(*model, find(*model, name).expect("a constant of its own model"), needed);
        }
        Ok(())
    }

    /// The value in use of one of a model's constants, as [`Self::set_constants`] takes it.
    pub fn constant(&self, model: Model, name: &str) -> Option<String> {
        let chosen = self.constants.get(&format!("{model}.{name}")).cloned();
        Some(chosen.unwrap_or(find(model, name)?.default.into()))
    }

    /// Every constant of every model, as `model.name`.
    pub(crate) fn resolved_constants(&self) -> BTreeMap<String, String> {
        let each = self.model_options().into_iter().flat_map(|(model, options)| {
            model.description().constants.iter().map(move |constant| {
                let value = options.text(*constant);
                (
                    format!("{model}.{}", constant.name),
                    constant.parse(value).unwrap_or(value.into()),
                )
            })
        });
        each.collect()
    }

    /// Whether `other` has the same models, with the same constants.
    pub(crate) fn has_models_of(&self, other: &Self) -> bool {
        self.models().eq(other.models()) && self.resolved_constants() == other.resolved_constants()
    }

    /// Whether a model would need the viscosity at a wall, for van Driest's damping.
    #[doc(hidden)]
    pub fn uses_wall_units(&self) -> bool {
        self.models()
            .any(|model| self.constant(model, "damping").is_some_and(|length| length != "0"))
    }

    /// The model and the constant that a name means.
    fn owner(&self, full_name: &str) -> Result<(Model, Constant)> {
        let (wanted, name) = full_name
            .rsplit_once('.')
            .map_or((None, full_name), |(model, name)| (Some(model), name));
        let has_it = |model: &Model| {
            wanted.is_none_or(|wanted| wanted == model.to_string()) && find(*model, name).is_some()
        };
        let list = |models: &mut dyn Iterator<Item = Model>, word: &str| {
            models.map(|model| model.to_string()).collect::<Vec<_>>().join(word)
        };
        match self.models().filter(has_it).collect::<Vec<_>>()[..] {
            [model] => Ok((model, find(model, name).expect("just found"))),
            [first, second, ..] => Err(Error::Input(format!(
                "both {first} and {second} have the constant {name}: name one, as in `set = {first}.{name}=VALUE`"
            ))),
            [] => {
                let owners = list(&mut Model::ALL.iter().copied().filter(has_it), " or ");
                require!(
                    !owners.is_empty(),
                    "no model has the constant {full_name}: {}",
                    self.constant_names()
                );
                let chosen = list(&mut [self.model].iter().chain(&self.added_models).copied(), "+");
                Err(Error::Input(format!(
                    "the constant {name} needs `model` {owners}, not {chosen}"
                )))
            }
        }
    }

    /// What may be set, for a message.
    fn constant_names(&self) -> String {
        let constants = self.models().flat_map(|model| model.description().constants);
        match constants.map(|constant| constant.name).collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => "the chosen `model` has none".into(),
            names => format!("choose from {names}"),
        }
    }

    fn store(&mut self, model: Model, constant: Constant, value: &str) {
        self.constants.insert(format!("{model}.{}", constant.name), value.into());
    }

    /// Each model, with the options that it is built from.
    pub(crate) fn model_options(&self) -> Vec<(Model, Options)> {
        let options = |model: Model| {
            let names = model.description().constants.iter().map(|constant| constant.name);
            let values =
                names.filter_map(|name| Some((name, self.constant(model, name)?))).collect();
            let is_shifted = self.scheme.dealias() == Dealias::PhaseShift;
            (
                model,
                Options {
                    values,
                    nu: self.nu,
                    dt: self.step.dt(),
                    cfl: self.step.cfl(),
                    is_shifted,
                    is_second_order: self.scheme == super::rules::Scheme::Staggered,
                },
            )
        };
        self.models().map(options).collect()
    }

    /// What the models need, all together.
    #[doc(hidden)]
    pub fn needs(&self) -> Needs {
        let each = self.model_options().into_iter();
        each.map(|(model, options)| (model.description().needs)(&options))
            .fold(Needs::NOTHING, Needs::and)
    }

    pub(super) fn check_models(&self) -> Result<()> {
        for (index, (model, options)) in self.model_options().into_iter().enumerate() {
            require!(
                !self.models().take(index).any(|earlier| earlier == model),
                "`model` names {model} twice: name it once, and raise its constant"
            );
            for constant in model.description().constants {
                constant.parse(options.text(*constant))?;
            }
            let is =
                |name: &str, value: &str| options.values.get(name).is_some_and(|set| set == value);
            require!(
                !is("gain", "kolmogorov") || self.nu > 0.0 || !is("eta", AUTO),
                "the Kolmogorov gain needs a viscosity: give `re` or `nu`, or `eta`, or another `gain`"
            );
        }
        Ok(())
    }
}
