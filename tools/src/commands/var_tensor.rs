//! `var-tensor`: the variance tensor of a model.

use crate::closures::{Constants, expect_viscosity};
use crate::flags::{
    Reading, Scales, Tagging, Times, Viscosity, choice, overlay, overlay_dealias, positive,
};
use crate::{
    Content, Files, Inputs, Place, Taken, Tool, create_writer, environment, metadata, require,
    warn_unused,
};
use clap::Parser;
use clap::builder::PossibleValuesParser;
use eddykit::{ClosureKind, Field, Kind, Model, Precision, Ranks, Result, Step, Subgrid, analysis};

/// Write a model's variance tensor (xx, yy, zz, xy, xz, yz) for each field
///
/// The fields are taken as the steps of a run, so the temporal model sees the last three. With
/// --model modes they are the modes of a noise, and the one result is Σ φφᵀ. As the
/// --variance-cmd of les-step, it takes the run's settings from the environment.
#[derive(Parser)]
#[command(
    name = "var-tensor",
    after_help = "Examples:
  tg-init --n 32 | les-step --re 1600 --t-end 3 -o u.npy
  var-tensor u.npy --model spatial --gain 0.02 | les-step u.npy --variance - --steps 1 -o v.npy
  noise-modes --n 32 --band 1,2 --gamma 0.01 | var-tensor --model modes -o a.npy"
)]
struct Args {
    /// Velocity files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    #[command(flatten)]
    tagging: Tagging,
    /// How the tensor follows from the fields
    #[arg(long, value_parser = tensor_models())]
    model: String,
    #[command(flatten)]
    viscosity: Viscosity,
    /// Time from one field to the next, the default of --tau [default: the step of the CFL limit]
    #[arg(long, value_name = "D", value_parser = positive)]
    dt: Option<f64>,
    /// Real type of the arithmetic and of the file [default: f64]
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES))]
    precision: Option<Precision>,
    #[command(flatten)]
    scales: Scales,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    reading: Reading,
}

fn tensor_models() -> PossibleValuesParser {
    let all = Model::ALL.iter().zip(Model::NAMES);
    let tensors = all.filter(|(model, _)| model.description().kind == Some(ClosureKind::Variance));
    PossibleValuesParser::new(tensors.map(|(_, name)| *name).chain(["modes"]))
}

fn run(args: Args) -> Result<()> {
    let (mut settings, nu) = environment::inherit()?;
    overlay(&mut settings.model, args.model.parse().ok());
    overlay(&mut settings.precision, args.precision);
    overlay(&mut settings.step, args.dt.map(Step::Fixed));
    args.scales.apply(&mut settings)?;
    args.constants.apply(&mut settings)?;
    args.scales.warn_if_unused(&settings);
    Files::of_filter(&args.inputs, &args.output, Content::Fields).check(&Ranks::solo())?;
    let mut writer = create_writer(&args.output, settings.precision, &Ranks::solo())?;
    let mut inputs = Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, &Ranks::solo())
        .at(Times::default())
        .in_order(settings.needs().has_memory);
    if settings.needs().viscosity {
        inputs = inputs.with(&args.viscosity);
    }
    let first = inputs.first()?;
    let grid = first.field.grid();
    overlay_dealias(&mut settings, args.scales.rule(&first.metadata))?;
    let is_noise = args.model == "modes";
    inputs.check_divergence(&first, Taken::Whole)?;

    let mut next = Some(first);
    if is_noise {
        let flags = ["re", "nu", "dt", "dealias"];
        warn_unused(&flags, "with `model = modes`, which only adds up products");
        inputs = inputs.combined();
        let mut sum = Field::zeros(Kind::Tensor, grid)?;
        while let Some(mode) = next {
            analysis::add_outer_product(&mut sum, 1.0, &mode.field)?;
            next = inputs.read()?;
        }
        writer.write(&sum, &metadata(None, None))?;
        return writer.commit();
    }
    let sidecar_nu = next.as_ref().and_then(|input| input.metadata.viscosity);
    let nu = args.viscosity.given().or(nu).or(sidecar_nu);
    expect_viscosity(&settings, grid, nu)?;
    overlay(&mut settings.nu, nu);
    if !settings.needs().viscosity {
        warn_unused(&["re", "nu"], "unless the Kolmogorov gain has to find its η");
    }
    let mut model = Subgrid::new(grid, &settings)?;
    let mut last_time = None;
    while let Some(input) = next {
        require!(
            input.field.grid() == grid,
            "{} is on another grid or box than the first field: run it apart",
            inputs.name()
        );
        let by_sidecars = args.dt.is_none().then(|| input.moment_after(last_time)).flatten();
        if let Some(moment) = environment::moment()?.or(by_sidecars) {
            model.set_moment(moment);
        }
        last_time = input.known_time;
        writer.write(&model.variance(&input.field)?, &input.derived_metadata())?;
        next = inputs.read()?;
    }
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
