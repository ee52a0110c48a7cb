//! The charts of a report: the scores by regime, and each test's curves.

use super::chart::{self, Area, Axis, Drawn, ZOOM, font, shortened};
use super::verdict::Verdict;
use crate::base::curve::Curve;
use crate::bench::flows::{CUT_DNS, Flow};
use crate::bench::measure::Measure;
use crate::bench::results::{CONTROL, REFERENCE, distinct};
use crate::bench::wall;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// Okabe and Ito's colours, which stay apart for readers who are colour-blind.
const OWN: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(136, 34, 85),
];
const OF_CONTROL: RGBColor = RGBColor(213, 94, 0);
const OF_RIVAL: RGBColor = RGBColor(0, 158, 115);
const GREY: RGBColor = RGBColor(110, 110, 110);
/// The height of a line of text, in pixels.
const ROW: i32 = 18;
/// Scores beyond these are drawn at the edge.
const SHOWN_SCORES: [f64; 2] = [0.1, 10.0];
/// A shell that lies further than this below the peak, such as an empty one, is not drawn.
const DEPTH: f64 = 1e-7;

fn colour(verdict: &Verdict, closure: &str, of_others: RGBColor) -> RGBColor {
    match verdict.judged.iter().position(|label| label == closure) {
        Some(place) => OWN[place % OWN.len()],
        None if closure == CONTROL => OF_CONTROL,
        None if closure == REFERENCE => BLACK,
        None => of_others,
    }
}

/// A panel for each regime, with a row for each closure.
pub fn scores(verdict: &Verdict) -> String {
    let (closures, regimes) =
        (verdict.order(), distinct(verdict.regimes.iter().map(|row| &row.regime)));
    let shown = |score: f64| score.clamp(SHOWN_SCORES[0], SHOWN_SCORES[1]);
    let finite = verdict.regimes.iter().map(|row| row.score).filter(|score| score.is_finite());
    let across = Axis::around(finite.map(shown).chain([0.7, 1.5]), true, 0.08).expect("a range");
    let count = closures.len() as f64;
    let down = Axis { range: 0.0..count, is_logarithmic: false };
    let height = |closure: &String| {
        count - 0.5 - closures.iter().position(|it| it == closure).expect("listed") as f64
    };
    chart::svg((1150, ROW * (closures.len() as i32 + 4)), |area| {
        let (names, panels) = area.split_horizontally(200 * ZOOM);
        for (place, closure) in (0..).zip(&closures) {
            let colour = colour(verdict, closure, BLACK);
            let style = font(HPos::Right).color(&colour);
            names.draw_text(
                &shortened(closure, 30),
                &style,
                (194 * ZOOM, ZOOM * (ROW * place + 2 * ROW)),
            )?;
        }
        for (regime, panel) in regimes.iter().zip(panels.split_evenly((1, regimes.len()))) {
            let middle = panel.dim_in_pixel().0 as i32 / 2;
            panel.draw_text(
                &shortened(regime, 24),
                &font(HPos::Center),
                (middle, ZOOM * ROW * 2 / 3),
            )?;
            let mut builder = ChartBuilder::on(&panel);
            builder.margin_top(ZOOM * ROW * 3 / 2).margin_left(6 * ZOOM).margin_right(6 * ZOOM);
            let mut plot = builder
                .x_label_area_size(ZOOM * ROW * 5 / 2)
                .build_cartesian_2d(across.clone(), down.clone())?;
            let mut mesh = plot.configure_mesh();
            mesh.disable_y_mesh()
                .x_labels(if regimes.len() > 5 { 3 } else { 5 })
                .x_desc("score")
                .label_style(("sans-serif", 15 * ZOOM));
            mesh.set_all_tick_mark_size(4 * ZOOM).axis_style(BLACK.stroke_width(ZOOM as u32));
            mesh.bold_line_style(BLACK.mix(0.1).stroke_width(ZOOM as u32))
                .light_line_style(TRANSPARENT)
                .draw()?;
            let plot = plot.plotting_area();
            plot.draw(&PathElement::new(
                [(1.0, 0.0), (1.0, count)],
                OF_CONTROL.stroke_width(ZOOM as u32),
            ))?;
            for row in verdict.regimes.iter().filter(|row| row.regime == *regime) {
                let (y, colour) = (height(&row.closure), colour(verdict, &row.closure, GREY));
                let is_judged = verdict.judged.contains(&row.closure);
                let band = [(across.range.start, y - 0.5), (across.range.end, y + 0.5)];
                let shade = if is_judged {
                    0.15
                } else if (y as usize).is_multiple_of(2) {
                    0.05
                } else {
                    0.0
                };
                plot.draw(&Rectangle::new(band, colour.mix(shade).filled()))?;
                if row.score != shown(row.score) {
                    let (x, side) = if row.score < 1.0 || row.score.is_nan() {
                        (across.range.start, HPos::Left)
                    } else {
                        (across.range.end, HPos::Right)
                    };
                    plot.draw(&Text::new(row.show(), (x, y), font(side).color(&colour)))?;
                    continue;
                }
                let [low, high] = [-1.0, 1.0].map(|sign| {
                    (row.score + sign * row.uncertainty).clamp(across.range.start, across.range.end)
                });
                let pen = colour.filled().stroke_width(ZOOM as u32);
                plot.draw(&ErrorBar::new_horizontal(
                    y,
                    low,
                    row.score,
                    high,
                    pen,
                    5 * ZOOM as u32,
                ))?;
            }
        }
        Ok(())
    })
}

/// One curve with its entry in the legend.
struct Stroke {
    label: String,
    points: Curve,
    pen: ShapeStyle,
    /// The length of its dashes in pixels, which tells it apart in grey print.
    dash: Option<i32>,
}

impl Stroke {
    /// Draws it through points that are in the units of `area`.
    fn draw(&self, area: &Area, points: Vec<(i32, i32)>) -> Drawn {
        match self.dash {
            Some(dash) => area.draw(&plotters::element::DashedPathElement::new(
                points,
                dash * ZOOM,
                3 * ZOOM,
                self.pen,
            ))?,
            None => area.draw(&PathElement::new(points, self.pen))?,
        }
        Ok(())
    }
}

fn label(verdict: &Verdict, test: &str, closure: &str) -> String {
    let cs = verdict.results.value(CONTROL, test, Measure::Cs);
    match closure {
        REFERENCE if test == "apriori" => "exact, from the DNS".into(),
        REFERENCE => Flow::find(test).map_or(CUT_DNS, |flow| flow.reference).into(),
        CONTROL => format!("control, Cs = {}", cs.unwrap_or(f64::NAN)),
        _ => shortened(closure, 26),
    }
}

/// A chart for each quantity of which the test has a reference.
pub fn curves(verdict: &Verdict, test: &str) -> String {
    let references =
        verdict.results.points.iter().filter(|it| it.test == test && it.closure == REFERENCE);
    let charts = distinct(references.map(|point| &point.quantity)).into_iter().map(|quantity| {
        let strokes = verdict.drawn(test).into_iter().map(|closure| {
            let (width, dash) = match &*closure {
                REFERENCE => (10, None),
                CONTROL => (6, Some(7)),
                _ if verdict.judged.contains(&closure) => (7, None),
                _ => (6, Some(2)),
            };
            Stroke {
                label: label(verdict, test, &closure),
                points: verdict.results.curve(&closure, test, &quantity),
                pen: colour(verdict, &closure, OF_RIVAL).stroke_width(width),
                dash,
            }
        });
        let strokes: Vec<_> = strokes.filter(|stroke| !stroke.points.is_empty()).collect();
        let cutoff = verdict.results.curve(REFERENCE, test, "cutoff");
        let size = (400, 290 + ROW * strokes.len().div_ceil(2) as i32);
        match &*quantity {
            "cutoff" => String::new(),
            _ => chart::svg(size, |area| draw_curves(area, &quantity, &strokes, &cutoff)),
        }
    });
    charts.collect()
}

/// The first of the `strokes` is the reference. The `cutoffs` are the grid's, along each axis.
fn draw_curves(area: &Area, quantity: &str, strokes: &[Stroke], cutoffs: &Curve) -> Drawn {
    let is_spectrum = quantity.starts_with("spectrum");
    let across = match quantity {
        "energy" | "dissipation" => "t",
        _ if wall::QUANTITIES.contains(&quantity) => "y⁺",
        _ if is_spectrum || quantity.ends_with("viscosity") => "k",
        _ => "y",
    };
    // A run that blew up must not stretch the chart, so the reference bounds it.
    let peak = strokes[0].points.iter().fold(0.0, |peak, point| point.1.abs().max(peak));
    let bounds = if is_spectrum {
        DEPTH * peak..10.0 * peak
    } else if across == "k" {
        f64::MIN..f64::MAX
    } else {
        -3.0 * peak..3.0 * peak
    };
    let points =
        || strokes.iter().flat_map(|it| &it.points).filter(|point| bounds.contains(&point.1));
    let cutoffs = || cutoffs.iter().map(|point| point.0).filter(|_| is_spectrum);
    let x = Axis::around(
        points().map(|it| it.0).chain(cutoffs().map(|k| 1.15 * k)),
        is_spectrum || across == "y⁺",
        0.0,
    );
    let y = Axis::around(
        points().map(|it| it.1).chain((!is_spectrum).then_some(0.0)),
        is_spectrum,
        0.06,
    );
    let (x, y) = x.zip(y).ok_or("nothing to draw")?;

    let legend_height = ROW * strokes.len().div_ceil(2) as i32;
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(ZOOM * (legend_height + 10)).margin_right(14 * ZOOM);
    builder.x_label_area_size(42 * ZOOM).y_label_area_size(68 * ZOOM);
    let mut plot = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = plot.configure_mesh();
    mesh.x_desc(across)
        .y_desc(quantity)
        .x_labels(7)
        .y_labels(7)
        .label_style(("sans-serif", 15 * ZOOM));
    mesh.set_all_tick_mark_size(4 * ZOOM).axis_style(BLACK.stroke_width(ZOOM as u32));
    mesh.bold_line_style(BLACK.mix(0.08).stroke_width(ZOOM as u32))
        .light_line_style(TRANSPARENT)
        .draw()?;
    let inside = |points: &Curve| -> Vec<_> {
        points
            .iter()
            .filter(|point| x.holds(point.0) && y.holds(point.1))
            .map(|point| plot.backend_coord(point))
            .collect()
    };
    for (place, stroke) in (0..).zip(strokes) {
        stroke.draw(area, inside(&stroke.points))?;
        let (left, middle) = (ZOOM * (20 + 190 * (place % 2)), ZOOM * (ROW * (place / 2) + 12));
        stroke.draw(area, vec![(left, middle), (left + 24 * ZOOM, middle)])?;
        area.draw_text(&stroke.label, &font(HPos::Left), (left + 28 * ZOOM, middle))?;
    }
    let (pen, note) = (GREY.stroke_width(ZOOM as u32), |side| font(side).color(&GREY));
    for cutoff in cutoffs() {
        let ends = inside(&vec![(cutoff, y.range.start), (cutoff, y.range.end)]);
        area.draw(&PathElement::new(ends.clone(), pen))?;
        area.draw_text("cutoff", &note(HPos::Right), (ends[1].0 - 3 * ZOOM, ends[1].1 + 8 * ZOOM))?;
    }
    // The guide is placed below the reference, where no curve usually is.
    let [from, to] = [0.15, 0.45].map(|part| x.range.end * part);
    let level = strokes[0]
        .points
        .iter()
        .filter(|it| (from..=to).contains(&it.0))
        .map(|it| it.1 * it.0.powf(5.0 / 3.0));
    let level = 0.45 * level.fold(f64::INFINITY, f64::min);
    let wavenumbers = (0..=20).map(|step| from * (to / from).powf(f64::from(step) / 20.0));
    let guide = inside(&wavenumbers.map(|k| (k, level * k.powf(-5.0 / 3.0))).collect());
    if is_spectrum && guide.len() > 1 {
        let (left, top) = guide[guide.len() / 2];
        area.draw(&PathElement::new(guide, pen))?;
        area.draw_text("−5/3", &note(HPos::Right), (left - 8 * ZOOM, top + 12 * ZOOM))?;
    }
    Ok(())
}
