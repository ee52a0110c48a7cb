//! The fields of several files or streams, one after another, each with its time.

use crate::divergence_check::{self, Taken};
use crate::environment;
use crate::flags::{Reading, Times, Viscosity};
use crate::messages::{doubt, warn, warn_unused};
use crate::opening::open_reader;
use crate::place::Place;
use crate::session::{self, is_typed};
use eddykit::io::{Endpoint, Metadata, ReadOptions, Reader};
use eddykit::{Error, Field, Grid, Intake, Kind, Ranks, Result, require};
use std::collections::VecDeque;

/// The sidecar or the tag of a field that this command makes.
pub fn metadata(time: Option<f64>, viscosity: Option<f64>) -> Metadata {
    let is_tagged = is_typed("tag") || session::with(|session| session.must_tag);
    let mut metadata = Metadata::default();
    (metadata.time, metadata.viscosity, metadata.is_tagged) = (time, viscosity, is_tagged);
    metadata.command = session::with(|session| session.words.clone());
    metadata
}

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
        let mut derived = metadata(self.known_time, self.metadata.viscosity);
        (derived.seed, derived.is_unchecked) = (self.metadata.seed, self.metadata.is_unchecked);
        derived.dealias = self.metadata.dealias;
        derived
    }

    /// The sidecar of a copy of this field.
    pub fn copied_metadata(&self) -> Metadata {
        let mut copied = self.derived_metadata();
        (copied.eps_sgs, copied.tau_w) = (self.metadata.eps_sgs, self.metadata.tau_w);
        copied
    }
}

#[derive(Default)]
pub struct Inputs {
    paths: VecDeque<Place>,
    kinds: Vec<Kind>,
    options: ReadOptions,
    times: Times,
    reader: Option<Reader>,
    count: usize,
    count_in_input: usize,
    first_recorded: Option<f64>,
    latest_recorded: Option<f64>,
    first_grid: Option<Grid>,
    is_combined: bool,
    is_tabulated: bool,
    is_in_order: bool,
    has_gone_back: bool,
    has_spoken: bool,
    run: Option<Grid>,
    /// The time before which fields are passed over, until one is not.
    from: Option<f64>,
}

impl Inputs {
    /// No paths mean standard input.
    pub fn new(paths: &[Place], kinds: &[Kind], reading: &Reading, ranks: &Ranks) -> Self {
        Self::with_options(paths, kinds, reading.options(ranks))
    }

    pub fn with_options(paths: &[Place], kinds: &[Kind], mut options: ReadOptions) -> Self {
        // Neither is needed, unless `at` or `with` says so.
        (options.has_time, options.has_viscosity) = (true, true);
        let paths =
            if paths.is_empty() { [Place::standard()].into() } else { paths.to_vec().into() };
        Self { paths, kinds: kinds.to_vec(), options, ..Self::default() }
    }

    /// For work that uses the fields' times, or passes them on.
    pub fn at(mut self, times: Times) -> Self {
        (self.times, self.options.has_time) = (times, times.t0.is_some());
        self
    }

    /// Passes over the fields at the start that are earlier than `from`.
    pub fn since(self, from: Option<f64>) -> Self {
        Self { from, ..self }
    }

    /// For work that uses their viscosity.
    pub fn with(mut self, viscosity: &Viscosity) -> Self {
        self.options.has_viscosity = viscosity.given().is_some();
        self
    }

    /// For work point by point, which is right for a field that is not periodic too.
    pub fn pointwise(mut self, is_pointwise: bool) -> Self {
        self.options.is_pointwise = is_pointwise;
        self
    }

    /// For a closure that takes the fields as the steps of one run.
    pub fn in_order(self, is_in_order: bool) -> Self {
        Self { is_in_order, ..self }
    }

    /// For fields that go into one result, and so must share a box.
    pub fn combined(self) -> Self {
        Self { is_combined: true, ..self }
    }

    /// For fields that go into one table, whose columns depend on their geometry.
    pub fn tabulated(self) -> Self {
        Self { is_tabulated: true, ..self }
    }

    /// For fields that serve a run on `grid`. They take its geometry, and may name no other box.
    pub fn beside(mut self, grid: Grid) -> Self {
        (self.options.geometry, self.options.may_slip) = (grid.geometry(), true);
        Self { run: Some(grid), ..self }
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
            let mut options = self.options.clone();
            // A run gives a closure's command sound fields, but no tags.
            if let Some(lengths) = environment::lengths()?.filter(|_| path.is_standard()) {
                (options.lengths, options.endpoint) =
                    (options.lengths.or(Some(lengths)), Endpoint::Keep);
                if options.geometry.is_periodic() {
                    options.geometry = environment::geometry();
                }
            }
            self.reader = Some(open_reader(&path, &self.kinds, &options)?);
            self.count_in_input = 0;
        }
    }

    pub fn read(&mut self) -> Result<Option<Timed>> {
        let Some(from) = self.from.take() else { return self.read_next() };
        let mut latest = 0.0;
        while let Some(input) = self.read_next()? {
            require!(
                input.known_time.is_some(),
                "`from` needs the time of each field, and {} has none: give `dt`",
                self.name()
            );
            if input.time >= from - 1e-9 * from.abs() {
                self.count_in_input = 1;
                return Ok(Some(input));
            }
            latest = input.time;
        }
        Err(Error::Input(format!(
            "the fields end at t = {latest}, before `from`: give an earlier time"
        )))
    }

    fn read_next(&mut self) -> Result<Option<Timed>> {
        session::leave_if_stopped();
        self.peek()?;
        let Some(reader) = &mut self.reader else { return Ok(None) };
        let frame = reader.read();
        reader.take_warnings().iter().for_each(warn);
        let Some(frame) = frame? else { return Ok(None) };
        session::with(|session| session.must_tag |= frame.metadata.is_tagged);
        if let Some(run) = self.run.filter(|_| knows_box(&frame.metadata)) {
            expect_same_box((self.name(), frame.field.grid()), ("the run", run))?;
        }
        self.check_sequence(frame.field.grid(), frame.metadata.time)?;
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
        self.count_in_input += 1;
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

    /// Why the latest field is probably misread, if its divergent part is too large compared with
    /// `fluctuating`, the fraction of its norm that is not the box mean.
    pub fn suspicion(&self, intake: Intake, fluctuating: f64) -> Option<String> {
        divergence_check::suspicion(
            self.name(),
            self.options.axes.unwrap_or_default(),
            intake,
            fluctuating,
        )
    }

    /// Refuses the latest field if it is far from divergence-free, and says what part of it is not
    /// `taken`. That costs as much as a spectrum, so only the first field of each input is checked.
    pub fn check_divergence(&mut self, input: &Timed, taken: Taken) -> Result<()> {
        if self.count_in_input == 1 && input.field.kind() == Kind::Vector {
            let (name, velocity) = (self.name().to_string(), (&input.field, &input.metadata));
            divergence_check::check(&name, velocity, &self.options, taken, &mut self.has_spoken)?;
        }
        Ok(())
    }

    /// For a tool that has read all its fields, and has no other use for `--dt` than to space them.
    pub fn warn_if_dt_unused(&self) {
        if self.count == 1 {
            warn_unused(&["dt"], "on a single field");
        }
    }

    /// Says once if the times go back, and refuses fields to be combined that differ in box.
    fn check_sequence(&mut self, grid: Grid, time: Option<f64>) -> Result<()> {
        if let Some((before, now)) = self.latest_recorded.zip(time).filter(|(a, b)| b < a)
            && !std::mem::replace(&mut self.has_gone_back, true)
        {
            let message = format!(
                "time goes back from {before} to {now} at {}: for a series, give the fields of one run, oldest first",
                self.name()
            );
            if self.is_in_order { doubt(message)? } else { warn(message) }
        }
        self.latest_recorded = time.or(self.latest_recorded);
        let first = *self.first_grid.get_or_insert(grid);
        if self.is_combined {
            expect_same_box((self.name(), grid), ("the first field", first))?;
        }
        if self.is_tabulated {
            expect_same_geometry((self.name(), grid), ("the first field", first))?;
        }
        Ok(())
    }
}

/// Whether a field's box is more than a default.
pub fn knows_box(metadata: &Metadata) -> bool {
    metadata.is_tagged || !metadata.command.is_empty()
}

fn expect_same_geometry(
    (name, grid): (&str, Grid),
    (other_name, other): (&str, Grid),
) -> Result<()> {
    let [own, other] =
        [grid, other].map(|it| if it.geometry().is_periodic() { "periodic" } else { "a channel" });
    require!(
        own == other,
        "{name} is {own} and {other_name} is {other}: give `walls` if both are a channel"
    );
    Ok(())
}

/// Refuses two named fields that lie in different boxes.
pub fn expect_same_box(
    (name, grid): (&str, Grid),
    (other_name, other): (&str, Grid),
) -> Result<()> {
    expect_same_geometry((name, grid), (other_name, other))?;
    let (own, other) = (grid.lengths(), other.lengths());
    // A box that was typed again may have fewer digits.
    require!(
        own.iter().zip(other).all(|(a, b)| (a - b).abs() <= 1e-6 * b),
        "{name} lies in the box {own:?} and {other_name} in {other:?}: give `box` if they are meant to be one"
    );
    Ok(())
}
