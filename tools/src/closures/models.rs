//! The flags for the built-in models and their constants.

use crate::flags::choice;
use clap::{ArgAction, Args};
use eddykit::{Model, Result, Settings};

/// The built-in closures of a run, with their constants.
#[derive(Args)]
#[command(next_help_heading = "Closure")]
pub struct Models {
    /// Built-in closure, or a sum such as clark+smagorinsky [default: none]
    #[arg(long, value_parser = choice::<Model>(Model::NAMES), value_delimiter = '+', action = ArgAction::Set)]
    model: Vec<Model>,
    #[command(flatten)]
    constants: Constants,
}

impl Models {
    /// Whether the user has named a model, which may be `none`.
    pub fn are_named(&self) -> bool {
        !self.model.is_empty()
    }

    pub fn named(&self) -> &[Model] {
        &self.model
    }

    /// The constants that were given, each as its name and value.
    pub fn constants(&self) -> Vec<(String, String)> {
        let given = self.constants.short().chain(self.constants.long());
        given.map(|(name, value)| (name.into(), value.into())).collect()
    }

    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        if self.are_named() {
            settings.set_models(&self.model);
        }
        self.constants.apply(settings)
    }
}

/// The constants of the closures. A new constant needs no flag of its own.
#[derive(Args)]
#[command(next_help_heading = "Closure")]
pub struct Constants {
    /// Set constants of the model, which les-step --list-models lists; in a sum, use MODEL.NAME
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',', value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Short for --set cs=C: Smagorinsky's constant, also for wale and vreman
    #[arg(long, value_name = "C")]
    cs: Option<String>,
    /// Short for --set gain=G: the time that scales the covariance of spatial or temporal
    #[arg(long, value_name = "G|kolmogorov|dynamic")]
    gain: Option<String>,
    /// Short for --set tau=T: the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ
    #[arg(long, value_name = "T")]
    tau: Option<String>,
    /// Short for --set eta=L: the length η in the Kolmogorov gain
    #[arg(long, value_name = "L")]
    eta: Option<String>,
    /// Short for --set iterations=K: stop opt-ss after K iterations, and use no penalty
    #[arg(long, value_name = "K")]
    iterations: Option<String>,
}

fn assignment(text: &str) -> std::result::Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("give NAME=VALUE, such as cs=0.17")?;
    Ok((name.trim().into(), value.trim().into()))
}

impl Constants {
    fn short(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        let short = [
            ("cs", &self.cs),
            ("gain", &self.gain),
            ("tau", &self.tau),
            ("eta", &self.eta),
            ("iterations", &self.iterations),
        ];
        short.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }

    fn long(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.set.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Refuses a constant that the models in `settings` would ignore.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        let (short, long) = (self.short(), self.long());
        // One by one first, so that a refusal can name the flag as it was typed.
        let typed = short.clone().map(|pair| (format!("`{} = {}`", pair.0, pair.1), pair));
        for (flag, pair) in
            typed.chain(long.clone().map(|pair| (format!("`set = {}={}`", pair.0, pair.1), pair)))
        {
            settings
                .clone()
                .set_constants(&[pair])
                .map_err(|error| eddykit::Error::Input(format!("{flag}: {error}")))?;
        }
        settings.set_constants(&short.chain(long).collect::<Vec<_>>())
    }
}

/// The text of `--list-models`.
pub fn list_models() -> String {
    let mut text = String::from(
        "G is the velocity gradient ∂j w_i and S its symmetric part. Δk is the grid spacing along\n\
         axis k, and Δ = (Δx Δy Δz)^(1/3). ⟨·⟩ is the mean over the box. E(kc) is the spectrum at the\n\
         cutoff kc, and E* its mean in the shells kc − 3 and kc − 2. Change a constant with\n\
         --set NAME=VALUE, and add models with --model A+B.\n",
    );
    for model in Model::ALL {
        let about = model.description();
        text += &format!("\n{model}\n    {}\n", about.summary);
        for (label, line) in [("formula", about.formula), ("source", about.source)] {
            if !line.is_empty() {
                text += &format!("    {label}: {line}\n");
            }
        }
        for constant in about.constants {
            text +=
                &format!("    --set {}={}: {}\n", constant.name, constant.default, constant.help);
        }
    }
    text
}
