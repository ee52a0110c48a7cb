//! Axes, pens and text for the charts, which plotters draws as SVG.

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::Range;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = Result<(), Box<dyn std::error::Error>>;

/// Plotters rounds to whole units, so a chart is drawn this many times too large and shown smaller.
pub const ZOOM: i32 = 4;

/// The SVG that `draw` makes on this many pixels. It is empty if the drawing fails.
pub fn svg((width, height): (i32, i32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut text = String::new();
    let size = ((ZOOM * width) as u32, (ZOOM * height) as u32);
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let is_drawn = draw(&area).is_ok() && area.present().is_ok();
    drop(area);
    if is_drawn { text } else { String::new() }
}

pub fn font(side: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", 15 * ZOOM)).pos(Pos::new(side, VPos::Center))
}

/// A long label is cut in its middle, since its ends tell it from others.
pub fn shortened(label: &str, most: usize) -> String {
    let letters: Vec<char> = label.chars().collect();
    match letters.len() > most {
        true => letters[..most / 2]
            .iter()
            .chain(&['…'])
            .chain(&letters[letters.len() + 1 - most / 2..])
            .collect(),
        false => label.into(),
    }
}

/// A linear or a logarithmic axis. Plotters' own has too few ticks on a range of one or two decades.
#[derive(Clone)]
pub struct Axis {
    pub range: Range<f64>,
    pub is_logarithmic: bool,
}

impl Axis {
    /// An axis that holds all `values`, with a margin of this part of their range.
    pub fn around(
        values: impl Iterator<Item = f64>,
        is_logarithmic: bool,
        margin: f64,
    ) -> Option<Self> {
        let values = values.map(|value| if is_logarithmic { value.ln() } else { value });
        let ends = (f64::INFINITY, f64::NEG_INFINITY);
        let (low, high) = values
            .filter(|it| it.is_finite())
            .fold(ends, |(low, high), it| (it.min(low), it.max(high)));
        let ends = [low - margin * (high - low), high + margin * (high - low)];
        let [start, end] = ends.map(|end| if is_logarithmic { end.exp() } else { end });
        (start < end && (end - start).is_finite())
            .then_some(Self { range: start..end, is_logarithmic })
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.range.start..=self.range.end).contains(&value)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        let place = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        RangedCoordf64::from(place(self.range.start)..place(self.range.end))
            .map(&place(*value), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.is_logarithmic {
            return RangedCoordf64::from(self.range.clone()).key_points(hint);
        }
        let decades =
            self.range.start.log10().floor() as i32..=self.range.end.log10().ceil() as i32;
        let ticks = |digits: &[f64]| -> Vec<f64> {
            let all = decades
                .clone()
                .flat_map(|power| digits.iter().map(move |it| it * 10f64.powi(power)));
            all.filter(|&tick| self.holds(tick)).collect()
        };
        let choices = [ticks(&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]), ticks(&[1.0, 2.0, 5.0])];
        choices
            .into_iter()
            .find(|it| it.len() <= hint.max_num_points())
            .unwrap_or_else(|| ticks(&[1.0]))
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        let rounded: f64 = format!("{value:.5e}").parse().expect("a number");
        match rounded.abs() {
            size if size < 1e-15 => "0".into(),
            size if (1e-3..1e5).contains(&size) => rounded.to_string(),
            _ => format!("{rounded:e}"),
        }
        .replace('-', "−")
    }
}
