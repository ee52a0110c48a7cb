//! Checkpoints and reports of earlier versions, turned into today's form as they are opened.
//!
//! No other code knows those versions. A run goes on as it was run, so every default that has changed
//! since is spelt out here. Sidecars and tags need no change, and `les-ensemble` reads its own folders.

use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Brings a `run.json` up to date, all but its `format`. The checkpoint has arrays of these `names`.
/// What is damaged is left for the caller to refuse.
pub(crate) fn manifest(run: &mut Value, names: &BTreeSet<String>) {
    let is_whole = ["settings", "clock", "notes"].iter().all(|part| run[part].is_object());
    if !is_whole || run["format"].as_u64().is_none_or(|format| format >= 4) {
        return;
    }
    // Version 1 knew only one external closure, and did not list its arrays.
    let outside = if run["own_model"] == true { json!([["variance", "step"]]) } else { json!([]) };
    fill(run, json!({ "outside": outside, "arrays": names }));
    // Until version 3, the notes did not say where the snapshots went.
    if run["notes"]["output"].is_null() {
        fill(&mut run["notes"], json!({ "snapshots": "*" }));
    }
    let command = run["notes"]["variance-cmd"].clone();
    fill(&mut run["notes"], json!({ "closure-cmd-0": command }));
    let clock = json!({ "full_dt": 0, "remainder": 0, "is_smooth": false, "controller": {} });
    fill(&mut run["clock"], clock);
    // An error of the budget did not end a run then, so it must not end it now.
    run["clock"]["budget"] = json!({ "error": 0 });
    settings(&mut run["settings"]);
}

fn settings(settings: &mut Value) {
    let unset = json!({
        "added-models": [], "constants": {}, "filter-width": 1, "rotation": [0, 0, 0],
        "linear-forcing": 0, "hold-energy": false, "turbulent-schmidt": 1, "stochastic": false,
    });
    fill(settings, unset);
    if settings["forcing"] == 0.0 && settings["hold-energy"] == false {
        settings["forced-shells"] = Value::Null;
    }
    // Five constants had keys of their own, which all models shared. Zero iterations meant `auto`.
    let value = |name: &str| match &settings[name] {
        Value::Number(number) if name != "iterations" || number.as_u64() != Some(0) => {
            json!(number.to_string())
        }
        word => json!(word.as_str()),
    };
    let added = settings["added-models"].as_array().into_iter().flatten();
    let mut constants = Vec::new();
    for model in added.chain([&settings["model"]]).filter_map(Value::as_str) {
        let (shared, default): (&[&str], _) = match model {
            "smagorinsky" | "wale" | "vreman" => (&["cs"], None),
            "spatial" => (&["gain", "tau", "eta"], None),
            "temporal" => (&["gain", "tau", "eta"], Some(("gain", json!("kolmogorov")))),
            "opt-ss" => (&["iterations"], None),
            "chollet-lesieur" => (&[], Some(("spectrum", json!("inner")))),
            _ => continue,
        };
        let own = shared.iter().map(|&name| (name, value(name))).chain(default);
        constants.extend(own.map(|(name, value)| json!({ format!("{model}.{name}"): value })));
    }
    constants.into_iter().for_each(|constant| fill(&mut settings["constants"], constant));
}

/// Gives the object `target` each of the `values` that it lacks.
fn fill(target: &mut Value, values: Value) {
    let (Value::Object(target), Value::Object(values)) = (target, values) else { return };
    for (name, value) in values {
        if target.get(&name).is_none_or(Value::is_null) && !value.is_null() {
            target.insert(name, value);
        }
    }
}

/// Brings the arrays of a checkpoint of this `format` and first `model` up to date. This is collective.
pub(crate) fn arrays(format: u64, model: &str, state: &mut SavedState, ranks: &Ranks) {
    // In version 1 the covariance models took every step for a full one.
    if format > 1 || !state.has("gain_fit") {
        return;
    }
    state.put_table("gain_weight", 1, vec![0.1]);
    if model == "temporal" {
        state.put_table("gaps", 2, vec![1.0; 2]);
    }
    // The temporal model's past fields still held the mean flow.
    for (_, field) in state.0.iter_mut().filter(|(name, _)| name.ends_with("_back")) {
        let (count, own) = (field.shape.iter().product::<usize>() / 3, field.own.len() / 3);
        let mut sums = [0.0; 4];
        for (sum, values) in sums.iter_mut().zip(field.own.chunks(own.max(1))) {
            *sum = values.iter().sum();
        }
        sums[3] = field.own.iter().map(|value| value * value).sum();
        ranks.sum(&mut sums);
        let [x, y, z, square] = sums.map(|sum| sum / count as f64);
        // A run takes a smaller mean for round-off, and leaves it in.
        if x * x + y * y + z * z > 1e-12 * square {
            for (values, mean) in field.own.chunks_mut(own.max(1)).zip([x, y, z]) {
                values.iter_mut().for_each(|value| *value -= mean);
            }
        }
    }
}

/// Whether the bench still has the measure in this row of a report. It once also compared the vortex
/// with the whole DNS, and a closure with a Gaussian filter's stress. Neither counted in a score.
pub(crate) fn is_measure_of_today(row: &[&str]) -> bool {
    match *row {
        [_, "vortex-1600-n32" | "vortex-1600-n64" | "vortex-3000-n64", measure, ..] => {
            !matches!(measure, "energy_error" | "dissipation_error")
        }
        [_, "apriori", measure, ..] => measure.starts_with("sharp_") || measure.contains(' '),
        _ => true,
    }
}
