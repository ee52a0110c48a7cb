//! The fields of several files or streams, one after another, each with its time.

use crate::flags::{Reading, Times};
use crate::{require, say};
use eddykit::io::{Axes, Metadata, ReadOptions, Reader};
use eddykit::{Field, Grid, Intake, Kind, Ranks, Result};
use std::collections::VecDeque;
use std::path::PathBuf;

/// The divergent part of its norm above which a field is probably not what it claims to be.
const MAX_DIVERGENT: f64 = 0.2;

/// A field, with what its sidecar and the flags say about it.
pub struct Timed {
    pub field: Field,
    /// From the flags or the sidecar, if either gives it.
    pub known_time: Option<f64>,
    /// The known time, or else that of the first field.
    pub time: f64,
    pub metadata: Metadata,
}

impl Timed {
    /// This field as the end of a step from the time `earlier`, if both times are known.
    pub fn moment_after(&self, earlier: Option<f64>) -> Option<eddykit::Moment> {
        let mut moment = eddykit::Moment::default();
        moment.time = self.known_time?;
        moment.dt = earlier.map_or(0.0, |earlier| (moment.time - earlier).max(0.0));
        moment.full_dt = moment.dt;
        Some(moment)
    }

    /// The sidecar of a field that this command makes from this one.
    pub fn derived_metadata(&self) -> Metadata {
        crate::metadata(self.known_time, self.metadata.viscosity)
    }
}

pub struct Inputs {
    paths: VecDeque<PathBuf>,
    kinds: Vec<Kind>,
    options: ReadOptions,
    times: Times,
    reader: Option<Reader>,
    count: usize,
    first_recorded: Option<f64>,
    lengths: Option<[f64; 3]>,
}

impl Inputs {
    /// No paths mean standard input.
    pub fn new(paths: &[PathBuf], kinds: &[Kind], reading: &Reading, ranks: &Ranks) -> Self {
        Self::with_options(paths, kinds, reading.options(ranks))
    }

    pub fn with_options(paths: &[PathBuf], kinds: &[Kind], options: ReadOptions) -> Self {
        let paths =
            if paths.is_empty() { [PathBuf::from("-")].into() } else { paths.to_vec().into() };
        Self {
            paths,
            kinds: kinds.to_vec(),
            options,
            times: Times::default(),
            reader: None,
            count: 0,
            first_recorded: None,
            lengths: None,
        }
    }

    pub fn at(self, times: Times) -> Self {
        Self { times, ..self }
    }

    /// Refuses fields whose sidecar names another box.
    pub fn in_box(self, lengths: [f64; 3]) -> Self {
        Self { lengths: Some(lengths), ..self }
    }

    /// The grid and the sidecar of the next field, from its header alone.
    pub fn peek(&mut self) -> Result<Option<(Grid, Metadata)>> {
        loop {
            if let Some((_, grid, metadata)) =
                self.reader.as_mut().map(Reader::peek).transpose()?.flatten()
            {
                return Ok(Some((grid, metadata)));
            }
            let Some(path) = self.paths.pop_front() else { return Ok(None) };
            self.reader = Some(Reader::open(&path, &self.kinds, &self.options)?);
        }
    }

    pub fn read(&mut self) -> Result<Option<Timed>> {
        self.peek()?;
        let Some(reader) = &mut self.reader else { return Ok(None) };
        let frame = reader.read();
        reader.take_warnings().iter().for_each(|warning| say(format_args!("warning: {warning}")));
        let Some(frame) = frame? else { return Ok(None) };
        let (own, has_sidecar) = (frame.field.grid().lengths(), !frame.metadata.command.is_empty());
        if let Some(lengths) = self.lengths.filter(|_| has_sidecar) {
            require!(
                own == lengths,
                "{} belongs to the box {own:?}, not to {lengths:?}: give --box if they are meant to be one",
                self.name()
            );
        }
        // --t0 moves the whole series, and --dt spaces it anew.
        let (Times { t0, dt }, recorded) = (self.times, frame.metadata.time);
        if self.count == 0 {
            self.first_recorded = recorded;
        }
        let start = t0.or(self.first_recorded);
        let known_time = match (dt, t0) {
            (Some(dt), _) => Some(start.unwrap_or(0.0) + dt * self.count as f64),
            (None, None) => recorded,
            (None, Some(t0)) if self.count == 0 => Some(t0),
            (None, Some(t0)) => {
                recorded.zip(self.first_recorded).map(|(time, first)| t0 + (time - first))
            }
        };
        self.count += 1;
        let time = known_time.or(t0).unwrap_or(0.0);
        Ok(Some(Timed { field: frame.field, known_time, time, metadata: frame.metadata }))
    }

    /// The first field. Every input has one, or reading it fails.
    pub fn first(&mut self) -> Result<Timed> {
        Ok(self.read()?.expect("an empty input is an error"))
    }

    /// The one field of an input that must have no more.
    pub fn only(mut self, role: &str) -> Result<Timed> {
        let first = self.first()?;
        require!(
            self.peek()?.is_none(),
            "{role} must be one field, and {} holds several",
            self.name()
        );
        Ok(first)
    }

    /// The name of the input that was read last.
    pub fn name(&self) -> &str {
        self.reader.as_ref().map_or("", Reader::name)
    }

    /// Why the latest field is probably misread, if so much of it is divergent.
    pub fn suspicion(&self, intake: Intake) -> Option<String> {
        let (given, percent) =
            (self.options.axes.unwrap_or_default().order(), 100.0 * intake.divergent);
        let composed = |better: Axes| {
            Axes::all()
                .into_iter()
                .find(|axes| axes.order() == given.map(|axis| better.order()[axis]))
        };
        let remedy = match intake.better_axes.and_then(composed) {
            Some(axes) => format!("it would be with --axes {axes}"),
            None => {
                "no other --axes order helps, so check --box and the order of the components".into()
            }
        };
        let is_suspect = intake.divergent > MAX_DIVERGENT;
        is_suspect.then(|| {
            format!(
                "{} is not divergence-free ({percent:.0} % of its norm is a gradient): {remedy}",
                self.name()
            )
        })
    }

    /// Warns once, at the first field, if it is probably misread.
    pub fn warn_if_divergent(&self, velocity: &Field) -> Result<()> {
        if self.count == 1
            && let Some(suspicion) = self.suspicion(Intake::of(velocity)?)
        {
            say(format_args!("warning: {suspicion}"));
        }
        Ok(())
    }
}
