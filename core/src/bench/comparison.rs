//! A run beside its reference: the errors, and the curves to draw.

use super::case::{self, Case, Comparison, InBox, Target};
use super::measure::Measure;
use super::outcome::{Line, Measurement, Outcome};
use super::scoring::curves::relative_error;
use super::scoring::spectra::Spectra;
use super::trial::Trial;
use crate::analysis::{self, profile};
use crate::base::curve::{Curve, interpolate};
use crate::base::error::Result;
use crate::base::field::Field;

/// A history is drawn through this many points.
const POINTS: usize = 80;

pub fn compare(case: &Case, mut trial: Trial) -> Result<Outcome> {
    let (mut scores, lines) = match &case.target {
        _ if trial.cannot_run => (vec![Measurement::new(Measure::CannotRun, f64::NAN)], Vec::new()),
        Target::Box(target) => in_box(case, target, &mut trial)?,
        Target::Wall(target) => target.compare(&trial.profiles(), case.start.grid().points()[1]),
    };
    if let Some((_, dns)) = case.later.as_ref().filter(|_| !trial.cannot_run) {
        let error = trial.later.map(|own| pointwise_error(&own, dns)).transpose()?;
        scores.push(Measurement::new(Measure::Pointwise, error.unwrap_or(f64::NAN)));
    }
    Ok(Outcome {
        test: case.name.clone(),
        scores,
        failure: trial.failure,
        lines,
        ..Outcome::default()
    })
}

fn in_box(case: &Case, target: &InBox, trial: &mut Trial) -> Result<(Vec<Measurement>, Vec<Line>)> {
    let (mut scores, mut lines) = (Vec::new(), Vec::new());
    let (span, has_ended) = ([case.begin, case.end], trial.failure.is_none());
    if let Some(([of_energy, of_dissipation], reference)) = &target.curves {
        for (name, &measure, own, reference) in [
            ("energy", of_energy, &trial.energy, &reference.energy),
            ("dissipation", of_dissipation, &trial.dissipation, &reference.dissipation),
        ] {
            let error = relative_error(own, reference, span).filter(|_| has_ended);
            scores.push(Measurement::new(measure, error.unwrap_or(f64::NAN)));
            lines.extend(Line::pair(name, [own, reference].map(|curve| thinned(curve, span))));
        }
    }
    let mut own = Spectra::new("the run", trial.spectra());
    for comparison in &target.comparisons {
        let against =
            |own: &Spectra, window| own.error(&target.spectra, target.shells.clone(), window);
        let (measure, error) = match *comparison {
            Comparison::Within(measure, window) => (measure, against(&own, window)),
            Comparison::Mean(span, _) => {
                own = if has_ended { own.mean(span) } else { Spectra::new("", Vec::new()) };
                (Measure::Spectrum, against(&own, [0.0; 2]))
            }
            Comparison::ShellByShell => (Measure::Spectrum, Ok(shell_by_shell(target, &own))),
        };
        let error = error.map_err(|error| trial.failure.get_or_insert(error.to_string()));
        scores
            .push(Measurement::new(measure, error.ok().filter(|_| has_ended).unwrap_or(f64::NAN)));
    }
    lines.extend(spectra(case, target, &own));
    if let Some((own, dns)) = trial.last.as_ref().zip(target.last.as_ref()) {
        let both = [profile::profile(own, 1)?, profile::profile(dns, 1)?];
        for (quantity, name) in [("mean velocity", "u"), ("shear stress", "uv")] {
            let column = 1 + profile::COLUMNS.iter().position(|&it| it == name).expect("a column");
            let curve =
                |rows: &Vec<Vec<f64>>| rows.iter().map(|row| (row[0], row[column])).collect();
            lines.extend(Line::pair(
                &format!("{quantity} at t = {}", case.end),
                both.each_ref().map(curve),
            ));
        }
    }
    Ok((scores, lines))
}

/// The rms of `log10(E/E_ref)`, for spectra at the same times and on the same shells.
fn shell_by_shell(target: &InBox, own: &Spectra) -> f64 {
    let mut squares = Vec::new();
    for ((_, own), (_, dns)) in own.times.iter().zip(&target.spectra.times) {
        let floor = case::faintest(dns);
        let shells = target.shells.clone().map(|shell| (own[shell - 1].1, dns[shell - 1].1));
        let filled = shells.filter(|&(_, dns)| dns > floor);
        squares.extend(filled.map(|(own, dns)| (own.max(floor) / dns).log10().powi(2)));
    }
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// `‖own − dns‖ / ‖dns − ⟨dns⟩‖`, on the modes that both have.
fn pointwise_error(own: &Field, dns: &Field) -> Result<f64> {
    let points = [0, 1, 2].map(|axis| own.grid().points()[axis].min(dns.grid().points()[axis]));
    let (own, dns) = (analysis::resample(own, points)?, analysis::resample(dns, points)?);
    Ok(analysis::distance(&own, &dns)? / analysis::fluctuating_part(&dns))
}

/// The part of a history within a span of time, at even intervals.
fn thinned(curve: &Curve, [begin, end]: [f64; 2]) -> Curve {
    let [_, .., (last, _)] = curve[..] else { return Curve::new() };
    let times = (0..=POINTS).map(|index| begin + (end - begin) * index as f64 / POINTS as f64);
    times.filter(|&time| time <= last).map(|time| (time, interpolate(curve, time))).collect()
}

/// The first and the last of the spectra, up to the last of the axes' cutoffs, and those cutoffs.
fn spectra(case: &Case, target: &InBox, own: &Spectra) -> Vec<Line> {
    let grid = case.start.grid();
    let mut cutoffs = grid.spacing().map(|spacing| std::f64::consts::PI / spacing);
    cutoffs.sort_by(f64::total_cmp);
    let is_shown =
        |point: &(f64, f64)| point.0 < cutoffs[2] - 0.5 * grid.shell_width() && point.1 > 0.0;
    let cut = |points: &Curve| points.iter().copied().filter(is_shown).collect();
    let (is_mean, count) =
        (matches!(target.comparisons[..], [Comparison::Mean(..)]), target.spectra.times.len());
    let ends =
        target.spectra.times.iter().enumerate().filter(|(index, _)| [0, count - 1].contains(index));
    let pairs = ends.flat_map(|(index, (time, reference))| {
        let quantity = if is_mean { "spectrum".into() } else { format!("spectrum at t = {time}") };
        let own = own.times.get(index).map_or(Curve::new(), |own| cut(&own.1));
        Line::pair(&quantity, [own, cut(reference)])
    });
    let mut cutoffs: Curve = cutoffs.map(|k| (k, 0.0)).into();
    cutoffs.dedup_by(|a, b| (a.0 - b.0).abs() < 0.01 * b.0);
    pairs.chain([Line { quantity: "cutoff".into(), is_reference: true, points: cutoffs }]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::flows::{self, Flow};
    use crate::bench::results::Results;
    use crate::bench::{Standing, built_in::built_in, standings};

    fn parts(name: &str) -> (Case, Box<InBox>) {
        let [case, twin] = [0; 2].map(|_| Flow::find(name).unwrap().case("".as_ref()).unwrap());
        let Target::Box(target) = twin.target else { panic!("{name} is a channel") };
        (case, target)
    }

    /// What a run would give if it were the DNS, cut to the grid.
    fn perfect(name: &str) -> Result<Outcome> {
        let (case, target) = parts(name);
        let mut spectra = match name {
            "forced-n32" => Spectra::read(&flows::table(built_in!("forced-spectra.csv"))?)?.times,
            _ => target.spectra.times,
        };
        spectra.retain(|spectrum| case.times.contains(&spectrum.0));
        let rows = |points: Curve| points.into_iter().map(|(k, energy)| vec![k, energy]).collect();
        let curves = target.curves.map(|it| it.1).unwrap_or_default();
        let trial = Trial {
            energy: curves.energy,
            dissipation: curves.dissipation,
            samples: spectra.into_iter().map(|(time, points)| (time, rows(points))).collect(),
            later: case.later.as_ref().map(|later| later.1.clone()),
            last: target.last,
            ..Trial::default()
        };
        compare(&case, trial)
    }

    #[test]
    fn the_dns_cut_to_the_grid_scores_zero_and_ranks_first_alone() -> Result<()> {
        let mut results = Results::default();
        for name in ["vortex-1600-n32", "decay-n32", "forced-n32", "jet-32x48x32"] {
            results.add("perfect", &perfect(name)?);
        }
        results.extend(Results::stored().clone());
        let flows = standings::by_flow(&results.scores, &["perfect".into()]);
        let table = standings::by_regime(&flows);
        let own: Vec<_> = table.iter().filter(|row| row.closure == "perfect").collect();
        assert_eq!(own.len(), 5);
        let is_own = |row: &&Standing| row.closure == "perfect";
        assert!(flows.iter().chain(&table).filter(is_own).all(|row| row.score < 1e-9), "{own:?}");
        assert_eq!(table.iter().filter(|row| row.rank == 1).count(), 5);
        Ok(())
    }

    /// The reference on unequal cells rests on isotropy, so one field of the DNS must bear it out.
    #[test]
    fn each_shell_on_unequal_cells_holds_its_share_of_the_dns() -> Result<()> {
        let ((cut, part), (whole, all)) = (parts("forced-64x32x16"), parts("forced-n64"));
        let fields = [case::spectrum(&cut.start)?, case::spectrum(&whole.start)?];
        let squares = part.shells.clone().map(|shell| {
            let share = part.spectra.times[0].1[shell - 1].1 / all.spectra.times[0].1[shell - 1].1;
            (fields[0][shell - 1].1 / fields[1][shell - 1].1 / share).log10().powi(2)
        });
        let rms = (squares.sum::<f64>() / part.shells.count() as f64).sqrt();
        assert!(rms < standings::FLOOR, "{rms}");
        Ok(())
    }
}
