//! Recognising a run that is of another flow than its reference, whose scores then mean little.

use super::curves::Curves;
use crate::base::curve::{Curve, interpolate};
use crate::io::Table;

/// Viscosities that differ by less than this factor are the same.
const SAME_VISCOSITY: f64 = 1.02;
/// An LES may start from a filtered field, which lacks a little of the reference's energy.
const SAME_ENERGY: f64 = 1.1;
/// Filtering changes gradients more than energy, and small digitised values are imprecise.
const SAME_GRADIENTS: f64 = 1.5;

/// What a history shows of its flow, besides the curves that are scored. Any of it may be missing.
#[derive(Default)]
pub struct Diagnostics {
    enstrophy: Curve,
    viscous_dissipation: Curve,
    is_forced: bool,
}

impl Diagnostics {
    pub fn read(table: &Table) -> Self {
        let curve = |name: &str| {
            let columns = table.find(&["t", "time"]).zip(table.find(&[name]));
            columns.and_then(|(t, value)| table.curve(t, value).ok()).unwrap_or_default()
        };
        let is_forced = curve("power").iter().any(|point| point.1 > 0.0);
        Self { enstrophy: curve("enstrophy"), viscous_dissipation: curve("eps_s"), is_forced }
    }

    /// For a divergence-free field `eps_s = 2ν·enstrophy`.
    fn viscosity(&self) -> Option<f64> {
        let mut rows = self.viscous_dissipation.iter().zip(&self.enstrophy);
        let (eps_s, enstrophy) = rows.find(|(a, b)| a.0 == b.0 && b.1 > 0.0)?;
        Some(eps_s.1 / (2.0 * enstrophy.1))
    }
}

/// Says so if the run has another viscosity than the reference, or is another flow.
pub fn difference(
    (run, flow): (&Curves, &Diagnostics),
    (reference, reference_flow): (&Curves, &Diagnostics),
) -> Option<String> {
    let differ = |factor: f64| move |&(a, b): &(f64, f64)| a > factor * b || b > factor * a;
    let complain = |what: &str, evidence: String| {
        Some(format!(
            "{} has another {what} than {}, {evidence}: give a `reference` of the same flow",
            run.name, reference.name
        ))
    };
    let viscosities = flow.viscosity().zip(reference_flow.viscosity());
    if let Some((own, other)) = viscosities.filter(differ(SAME_VISCOSITY)) {
        let reynolds = format!("Re {:.0} against {:.0}", 1.0 / own, 1.0 / other);
        return complain("viscosity", format!("{own:.3e} against {other:.3e}, or {reynolds}"));
    }
    let dissipations = match (viscosities, &flow.viscous_dissipation[..]) {
        (Some(_), _) | (_, []) => None,
        _ => at_shared_start(&flow.viscous_dissipation, &reference.dissipation),
    };
    let enstrophies = at_shared_start(&flow.enstrophy, &reference_flow.enstrophy);
    let starts = [
        ("flow", "energy", at_first_shared_time(&run.energy, &reference.energy), SAME_ENERGY),
        ("flow", "enstrophy", enstrophies, SAME_GRADIENTS),
        ("flow or viscosity", "dissipation", dissipations, SAME_GRADIENTS),
    ];
    let difference = starts.into_iter().find_map(|(what, quantity, values, factor)| {
        Some((what, quantity, values.filter(differ(factor))?))
    });
    if let Some((what, quantity, (own, other))) = difference {
        return complain(
            what,
            format!("with {quantity} {own:.3e} against {other:.3e} at the start"),
        );
    }
    let is_unlike =
        flow.is_forced && !reference_flow.is_forced && !reference_flow.enstrophy.is_empty();
    complain("flow", "since only the run is forced".into()).filter(|_| is_unlike)
}

fn at_first_shared_time(own: &Curve, other: &Curve) -> Option<(f64, f64)> {
    let ([(own_start, _), _, ..], [(other_start, _), _, ..]) = (&own[..], &other[..]) else {
        return None;
    };
    let time = own_start.max(*other_start);
    Some((interpolate(own, time), interpolate(other, time)))
}

/// The first values of curves that start together. Later on, a closure makes gradients differ.
fn at_shared_start(own: &Curve, other: &Curve) -> Option<(f64, f64)> {
    let (own, first, last) = (own.first()?, other.first()?, other.last()?);
    ((own.0 - first.0).abs() <= 0.01 * (last.0 - first.0)).then_some((own.1, first.1))
}
