//! Refuses a velocity that is far from divergence-free, and reports what a tool removes from one.

use crate::messages::{doubt, report, say};
use eddykit::analysis;
use eddykit::io::{Axes, Metadata, ReadOptions};
use eddykit::{Dealias, Field, Intake, Result};
use std::path::Path;

/// A velocity whose divergent part exceeds this fraction of its norm was probably misread.
const MAX_DIVERGENT: f64 = 0.2;
/// The round-off of a field that was computed in single precision, whatever it is stored as.
pub const SINGLE_ROUND_OFF: f64 = 30.0 * f32::EPSILON as f64;

/// The part of a velocity that a tool works on.
#[derive(Clone, Copy)]
pub enum Taken {
    Whole,
    /// The modes with `2|m| < n`, for the named results.
    BandFor(&'static str),
    /// The divergence-free part of the modes that this rule keeps.
    Solenoidal(Dealias),
    /// The same, but only for the named results.
    SolenoidalFor(&'static str, Dealias),
}

/// Says that `what` removed this `fraction` of a field's norm, unless that is mere round-off.
pub fn report_removed(what: &str, fraction: f64, round_off: f64) {
    if fraction > round_off {
        say(format_args!("{what} removed {:.3} % ({fraction:.1e}) of its norm", 100.0 * fraction));
    }
}

/// Why the field `name` is probably misread, if so much of it is divergent. That is judged against
/// the `fluctuating` part of its norm, so that a mean flow cannot hide it.
pub(crate) fn suspicion(
    name: &str,
    given: Axes,
    intake: Intake,
    fluctuating: f64,
) -> Option<String> {
    let composed = |better: Axes| {
        let order = given.order().map(|axis| better.order()[axis]);
        Axes::all().into_iter().find(|axes| axes.order() == order)
    };
    let remedy = match intake.better_axes.and_then(composed) {
        Some(axes) => format!("it would be with `axes = {axes}`"),
        None => {
            "no other `axes` order helps, so check `box` and the order of the components".into()
        }
    };
    let whole = if fluctuating < 0.99 { "fluctuation" } else { "norm" };
    (intake.divergent > SINGLE_ROUND_OFF.max(MAX_DIVERGENT * fluctuating)).then(|| {
        let percent = 100.0 * intake.divergent / fluctuating.max(intake.divergent);
        format!(
            "{name} is not divergence-free ({percent:.0} % of its {whole} is a gradient): {remedy}"
        )
    })
}

/// Refuses a `velocity` that is probably misread, and says what is dropped of it unless it `has_spoken`.
pub(crate) fn check(
    name: &str,
    (velocity, metadata): (&Field, &Metadata),
    options: &ReadOptions,
    taken: Taken,
    has_spoken: &mut bool,
) -> Result<()> {
    // The test is left out where it would cost more memory than there is, since the work may fit.
    let intake = if is_known_sound(metadata, options) { None } else { Intake::of(velocity).ok() };
    let (intake, axes) = (intake.unwrap_or_default(), options.axes.unwrap_or_default());
    let (scope, rule) = match taken {
        Taken::Whole => (String::new(), None),
        Taken::BandFor(results) => (format!("for {results}, "), None),
        Taken::Solenoidal(rule) => (String::new(), Some(rule)),
        Taken::SolenoidalFor(results, rule) => (format!("for {results}, "), Some(rule)),
    };
    let (truncated, divergent) = match rule {
        None if matches!(taken, Taken::Whole) => (0.0, 0.0),
        None => (intake.truncated, 0.0),
        Some(Dealias::ThreeHalves) => (intake.truncated, intake.divergent),
        Some(rule) => (Intake::with_rule(velocity, rule)?.truncated, intake.divergent),
    };
    if intake.divergent > SINGLE_ROUND_OFF
        && let Some(suspicion) = suspicion(name, axes, intake, analysis::fluctuating_part(velocity))
    {
        return doubt(suspicion);
    }
    if *has_spoken {
        return Ok(());
    }
    let round_off = SINGLE_ROUND_OFF.max(4.0 * metadata.round_off);
    report_removed(&format!("{name}: {scope}the band limit"), truncated, round_off);
    report_removed(
        &format!("{name}: {scope}the projection to zero divergence"),
        divergent,
        round_off,
    );
    report(serde_json::json!({ "report": "projection", "removed": divergent }));
    *has_spoken = truncated.max(divergent) > round_off;
    Ok(())
}

/// Whether a tool that writes only kept, divergence-free modes made the field as it is read here.
/// Such a field skips the check, which costs as much as its spectrum.
fn is_known_sound(metadata: &Metadata, options: &ReadOptions) -> bool {
    let maker = metadata.command.first().and_then(|program| Path::new(program).file_name());
    let makers = ["les-step", "tg-init", "hit-init", "channel-init"];
    maker.is_some_and(|maker| makers.iter().any(|tool| maker == *tool))
        && (options.axes, options.lengths, options.components) == (None, None, None)
}
