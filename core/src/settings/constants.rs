//! The constants of a run's closures: setting them by name, and handing them to the closures.

use super::Settings;
use crate::base::choices::Dealias;
use crate::base::error::{Error, Result, require};
use crate::closures::description::{AUTO, Constant, Needs, Options};
use crate::closures::registry::Model;
use crate::closures::variance::choices::Gain;

/// The models whose constants are also fields of [`Settings`], where programs may set them.
const WITH_FIELDS: [Model; 6] = [
    Model::Smagorinsky,
    Model::Wale,
    Model::Vreman,
    Model::Spatial,
    Model::Temporal,
    Model::OptimalSimilarity,
];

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
                "{} counts only with --set {name}={needed}: leave out one of the two",
                constant.name
            );
            self.store(*model, find(*model, name).expect("a constant of its own model"), needed);
        }
        Ok(())
    }

    /// The value in use of one of a model's constants, as [`Self::set_constants`] takes it.
    pub fn constant(&self, model: Model, name: &str) -> Option<String> {
        let chosen = self.constants.get(&format!("{model}.{name}")).cloned();
        let default = find(model, name)?.default;
        let field = self.field(name).filter(|_| WITH_FIELDS.contains(&model)).flatten();
        Some(chosen.or(field).unwrap_or(default.into()))
    }

    /// The gain in use, if the first model has one.
    pub fn resolved_gain(&self) -> Option<Gain> {
        self.constant(self.model, "gain")?.parse().ok()
    }

    /// Whether any of the models uses the test filter.
    pub fn uses_test_filter(&self) -> bool {
        self.needs().test_filter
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
                "both {first} and {second} have the constant {name}: name one, as in --set {first}.{name}=VALUE"
            ))),
            [] => {
                let owners = list(&mut Model::ALL.iter().copied().filter(has_it), " or ");
                require!(
                    !owners.is_empty(),
                    "no model has the constant {full_name}: see les-step --list-models"
                );
                let chosen = list(&mut [self.model].iter().chain(&self.added_models).copied(), "+");
                Err(Error::Input(format!(
                    "the constant {name} needs --model {owners}, not {chosen}"
                )))
            }
        }
    }

    /// If a constant of this name has a field: its value there, unless that is unset.
    fn field(&self, name: &str) -> Option<Option<String>> {
        Some(match name {
            "cs" => Some(self.cs.to_string()),
            "gain" => self.gain.map(|gain| gain.to_string()),
            "tau" => self.tau.map(|tau| tau.to_string()),
            "eta" => self.eta.map(|eta| eta.to_string()),
            "iterations" => (self.iterations > 0).then(|| self.iterations.to_string()),
            _ => return None,
        })
    }

    fn store(&mut self, model: Model, constant: Constant, value: &str) {
        let name = constant.name;
        // Store nothing for the value in use, so that the settings still equal a checkpoint's.
        if self.constant(model, name).and_then(|now| constant.parse(&now).ok()).as_deref()
            == Some(value)
        {
            return;
        }
        let is_alone = self.models().filter(|&other| find(other, name).is_some()).count() == 1;
        let number =
            Some(value).filter(|&value| value != AUTO).and_then(|value| value.parse::<f64>().ok());
        self.constants.remove(&format!("{model}.{name}"));
        match (name, is_alone && WITH_FIELDS.contains(&model)) {
            ("cs", true) => self.cs = number.unwrap_or(self.cs),
            ("gain", true) => self.gain = value.parse().ok(),
            ("tau", true) => self.tau = number,
            ("eta", true) => self.eta = number,
            ("iterations", true) => self.iterations = number.unwrap_or(0.0) as u32,
            _ => _ = self.constants.insert(format!("{model}.{name}"), value.into()),
        }
    }

    /// Each model, with the options that it is built from.
    pub(crate) fn model_options(&self) -> Vec<(Model, Options)> {
        let options = |model: Model| {
            let names = model.description().constants.iter().map(|constant| constant.name);
            let values =
                names.filter_map(|name| Some((name, self.constant(model, name)?))).collect();
            let is_shifted = self.dealias == Dealias::PhaseShift;
            (model, Options { values, nu: self.nu, dt: self.dt, cfl: self.cfl, is_shifted })
        };
        self.models().map(options).collect()
    }

    pub(crate) fn needs(&self) -> Needs {
        let each = self.model_options().into_iter();
        each.map(|(model, options)| (model.description().needs)(&options))
            .fold(Needs::NOTHING, Needs::and)
    }

    pub(super) fn check_models(&self) -> Result<()> {
        for (index, (model, options)) in self.model_options().into_iter().enumerate() {
            require!(
                !self.models().take(index).any(|earlier| earlier == model),
                "--model names {model} twice: name it once, and raise its constant"
            );
            for constant in model.description().constants {
                constant.parse(options.text(*constant))?;
            }
            let is =
                |name: &str, value: &str| options.values.get(name).is_some_and(|set| set == value);
            require!(
                !is("gain", "kolmogorov") || self.nu > 0.0 || !is("eta", AUTO),
                "the Kolmogorov gain needs a viscosity: give --re or --nu, or --eta, or another --gain"
            );
        }
        Ok(())
    }
}
