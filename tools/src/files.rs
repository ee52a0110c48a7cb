//! All the files that a command names, checked together so that no output destroys another file.

use crate::messages::{doubt, warn, warn_unused};
use crate::place::Place;
use eddykit::io::{Arrays, Location};
use eddykit::{Error, Ranks, Result};
use std::path::{Path, PathBuf};

/// The role of the inputs that follow no flag.
const MAIN_INPUT: &str = "the input";

/// File endings that imply a format.
const FORMATS: &str = "npy npz csv tsv txt json xml yaml xls xlsx ods parquet pkl pickle pt pth \
    h5 hdf hdf4 hdf5 he5 nc nc4 cdf netcdf mat zarr fits raw bin cgns plt xdmf xmf \
    vtk vti vtu vtr vts vtp vtkhdf pvd pvti png jpg jpeg gif bmp tif tiff svg pdf eps mp4 html \
    gz bz2 xz zst zip tar";

/// What a file holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Fields,
    Table,
    Checkpoint,
    Vtk,
}

impl Content {
    /// The format's name, and the endings that suit it.
    fn format(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Fields => ("NumPy's .npy", &["npy"]),
            Self::Table => ("CSV", &["csv", "txt"]),
            Self::Checkpoint => ("NumPy's .npz", &["npz", "zip"]),
            Self::Vtk => ("VTK", &["vti", "vtr", "pvd"]),
        }
    }
}

struct Entry {
    /// The flag that names it.
    role: &'static str,
    path: PathBuf,
    content: Content,
    location: Location,
    /// The file, its sidecar, and for an output the temporary names of both.
    occupied: Vec<Location>,
    /// The role of the input that an output is meant to be able to replace.
    successor_of: Option<&'static str>,
}

impl Entry {
    fn new(role: &'static str, path: &Path, content: Content, location: Location) -> Self {
        let sidecar = location.sidecar().filter(|_| content == Content::Fields);
        let occupied = [location.clone()].into_iter().chain(sidecar).collect();
        Self { role, path: path.into(), content, location, occupied, successor_of: None }
    }

    fn input(role: &'static str, path: &Path, content: Content) -> Self {
        let mut entry = Self::new(role, path, content, Location::of_input(path));
        entry.occupied.retain(Location::is_file);
        entry
    }

    fn output(role: &'static str, path: &Path, content: Content) -> Self {
        let mut entry = Self::new(role, path, content, Location::of_output(path));
        let partials: Vec<_> = entry.occupied.iter().filter_map(Location::partial).collect();
        entry.occupied.extend(partials);
        entry.occupied.retain(|location| !location.is_device());
        entry
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.occupied.iter().any(|own| other.occupied.iter().any(|theirs| own.is(theirs)))
    }

    /// Whether this output may replace `input`, which it does only after that has been read.
    fn succeeds(&self, input: &Self) -> bool {
        self.successor_of == Some(input.role)
            && self.content == input.content
            && self.content != Content::Table
            && self.location.target().is_some()
            && self.location.is(&input.location)
    }

    /// What this output would destroy, if it is of another kind. That is a slip, such as a forgotten
    /// name after `-o`, which then takes the first input.
    fn other_arrays(&self) -> Option<&'static str> {
        match (self.location.holds()?, self.content) {
            (Arrays::Fields, Content::Fields) => None,
            (Arrays::Checkpoint, Content::Checkpoint) => None,
            (Arrays::Checkpoint, _) => Some("a checkpoint"),
            _ => Some("a file of arrays"),
        }
    }

    /// Whether this output and `input` are two files that exist, and are numbered alike.
    fn is_in_series_with(&self, input: &Self) -> bool {
        let pattern =
            |entry: &Self| entry.path.to_string_lossy().replace(|c: char| c.is_ascii_digit(), "");
        self.location.is_file()
            && !self.location.is(&input.location)
            && pattern(self) == pattern(input)
    }

    fn is_standard(&self) -> bool {
        self.path == Path::new("-")
    }

    fn name(&self, standard: &str) -> String {
        if self.is_standard() { standard.into() } else { self.path.display().to_string() }
    }

    fn warn_of_ending(&self) {
        let ending = self.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let (format, endings) = self.content.format();
        if FORMATS.split(' ').any(|known| known == ending) && !endings.contains(&ending.as_str()) {
            warn(format_args!(
                "{} is written as {format}, which is not what .{ending} promises: end its name in .{}",
                self.path.display(),
                endings[0]
            ));
        }
    }
}

/// The inputs and the outputs of a command.
#[derive(Default)]
pub struct Files {
    inputs: Vec<Entry>,
    outputs: Vec<Entry>,
    /// The roles of the outputs that a host takes.
    held: Vec<&'static str>,
}

impl Files {
    /// For a tool that reads fields from `inputs` and writes `content` to `-o`.
    pub fn of_filter(inputs: &[Place], output: &Place, content: Content) -> Self {
        Self::default().main_inputs(inputs, Content::Fields).main_output(output, content)
    }

    /// No paths mean standard input.
    pub fn main_inputs(self, paths: &[Place], content: Content) -> Self {
        self.inputs(MAIN_INPUT, paths, content).inputs(
            MAIN_INPUT,
            paths.is_empty().then_some("-"),
            content,
        )
    }

    /// `-o`, which may replace a main input.
    pub fn main_output(self, path: &Place, content: Content) -> Self {
        self.successor("`output`", Some(path), content, MAIN_INPUT)
    }

    pub fn inputs(
        mut self,
        role: &'static str,
        paths: impl IntoIterator<Item: Into<Place>>,
        content: Content,
    ) -> Self {
        let entry = |place: Place| Some(Entry::input(role, place.path()?, content));
        self.inputs.extend(paths.into_iter().map(Into::into).filter_map(entry));
        self
    }

    pub fn output(
        self,
        role: &'static str,
        place: Option<impl Into<Place>>,
        content: Content,
    ) -> Self {
        self.successor(role, place, content, "")
    }

    /// An output that may replace the input whose role is `of`.
    pub fn successor(
        mut self,
        role: &'static str,
        place: Option<impl Into<Place>>,
        content: Content,
        of: &'static str,
    ) -> Self {
        let entry = |path| Entry { successor_of: Some(of), ..Entry::output(role, path, content) };
        let place: Option<Place> = place.map(Into::into);
        match place.as_ref().map(Place::path) {
            Some(None) => self.held.push(role),
            path => self.outputs.extend(path.flatten().map(entry)),
        }
        self
    }

    /// Refuses an output that would destroy an input or another output. This is collective.
    pub fn check(&self, ranks: &Ranks) -> Result<()> {
        // Only the first rank writes, so only its view of the files counts.
        let outputs = if ranks.is_root() { &self.outputs[..] } else { &[] };
        let check = |(index, output)| self.check_output(output, &outputs[..index]);
        ranks.agree(outputs.iter().enumerate().try_for_each(check))?;
        ranks.agree(outputs.iter().try_for_each(|output| self.check_series(output)))?;
        let is_stream = |output: &Entry| {
            output.content == Content::Fields && output.location.target().is_none()
        };
        if ranks.is_root() && self.held.is_empty() && !outputs.iter().any(is_stream) {
            warn_unused(&["tag", "no_tag"], "on a named file, which is never tagged");
        }
        outputs.iter().for_each(Entry::warn_of_ending);
        Ok(())
    }

    /// Refuses an output with a generated name, if it would destroy a file that the user named.
    pub fn check_made_up(&self, role: &'static str, path: &Path, content: Content) -> Result<()> {
        self.check_output(&Entry::output(role, path, content), &self.outputs)
    }

    /// After `-o snaps/*.npy`, the output is the first of a series and the inputs are the rest.
    fn check_series(&self, output: &Entry) -> Result<()> {
        let is_later = |input: &Entry| output.is_in_series_with(input) && output.path < input.path;
        let inputs = self.inputs.iter().filter(|input| input.role == MAIN_INPUT);
        // One input that is numbered like the output is an ordinary step, as from u2.npy to u1.npy.
        if inputs.clone().count() < 2 || !inputs.clone().all(is_later) {
            return Ok(());
        }
        let (role, name) = (output.role, output.path.display());
        doubt(format_args!(
            "{role} would replace {name}, the first of the inputs' series: name another file"
        ))
    }

    fn check_output(&self, output: &Entry, others: &[Entry]) -> Result<()> {
        let name = output.name("standard output");
        let is_lost = |input: &&Entry| output.overlaps(input) && !output.succeeds(input);
        if let Some(input) = self.inputs.iter().find(is_lost) {
            return Err(Error::Input(format!(
                "{} {name} would write over {} {} or its sidecar, which would be lost: choose another name",
                output.role,
                input.role,
                input.name("on standard input")
            )));
        }
        if let Some(held) = output.other_arrays() {
            return Err(Error::Input(format!(
                "{} {name} would replace {held} by {}: choose another name, or remove it first",
                output.role,
                output.content.format().0
            )));
        }
        let clashes = |other: &&Entry| {
            // Arrays that follow each other down one pipe are a sound stream.
            let is_one_stream = [output, other].iter().all(|entry| {
                entry.content == Content::Fields
                    && entry.location.target().is_none()
                    && !entry.location.is_file()
            });
            (output.is_standard() && other.is_standard())
                || (output.overlaps(other) && !is_one_stream)
        };
        others.iter().find(clashes).map_or(Ok(()), |other| {
            Err(Error::Input(format!(
                "{name} is needed for two outputs, {} and {}: give them an output each, or /dev/null",
                other.role, output.role
            )))
        })
    }

    /// The flags of the outputs that somebody will read, unlike those sent to `/dev/null`.
    pub fn awaited(&self) -> Vec<&'static str> {
        let kept = self.outputs.iter().filter(|output| !output.location.is_device());
        kept.map(|output| output.role).chain(self.held.clone()).collect()
    }
}
