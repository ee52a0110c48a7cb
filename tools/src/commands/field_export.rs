//! `field-export`: derived fields, as `.npy` or for ParaView.

use crate::closures::{Applied, Commands, Models};
use crate::flags::{FieldOutput, Reading, Scales, Times, Viscosity};
use crate::{Content, Files, Inputs, Place, Taken, Timed, Tool, require, warn_unused};
use clap::{Parser, ValueEnum};
use eddykit::io::{Output, write_pvd, write_vti, write_vtr};
use eddykit::{Field, Kind, Precision, Ranks, Result, Settings, analysis, memory};
use std::path::Path;

/// Write the velocity, vorticity, Q-criterion or pressure of each field, as .npy or VTK
///
/// The name given to -o chooses the format. F.vti is one VTK image with every quantity. F.pvd is a
/// time series for ParaView, beside one F-NNNN.vti for each field. A channel needs F.vtr, a
/// rectilinear grid, and its series has those too. Any other name is .npy.
#[derive(Parser)]
#[command(
    name = "field-export",
    after_help = "Examples:
  tg-init --n 32 | les-step --re 400 --t-end 2 --snapshots snaps --every 1 -o u.npy
  field-export u.npy --quantity pressure -o p.npy
  field-export snaps/*.npy --quantity velocity,vorticity,q -o flow.pvd
  field-export u.npy --quantity dissipation --model wale -o wale.vti"
)]
struct Args {
    /// Velocity files, or any fields with --quantity field; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// What to write; only VTK takes several
    #[arg(long, value_name = "Q,Q,...", value_delimiter = ',', default_value = "velocity")]
    quantity: Vec<Quantity>,
    #[command(flatten)]
    output: FieldOutput,
    #[command(flatten)]
    models: Models,
    #[command(flatten)]
    commands: Commands,
    #[command(flatten)]
    viscosity: Viscosity,
    #[command(flatten)]
    scales: Scales,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Quantity {
    /// The velocity as it is
    Velocity,
    /// ∇ × w
    Vorticity,
    /// ½(Ω:Ω − S:S)
    Q,
    /// Pressure over density that balances the advection, with zero mean; a run's rotation, forces and closure are not known here; not for a channel
    Pressure,
    /// The energy that --model and --closure-cmd remove at each point, per unit time
    Dissipation,
    /// The input as it is, which may be a scalar or a tensor
    Field,
}

/// The wanted quantities of one input.
fn derive(args: &Args, input: &Timed, closure: &mut Applied) -> Result<Vec<Field>> {
    let velocity = &input.field;
    // Each quantity checks for its own work of six fields, but cannot know of those held beside it.
    let bytes = (5 + args.quantity.len()) as u64 * 8 * velocity.values().len() as u64;
    require!(
        args.quantity.len() == 1 || bytes <= memory::limit(),
        "these quantities are too large together: they need {} of memory and the limit here is {}; \
         export them one at a time",
        memory::describe(bytes),
        memory::describe(memory::limit())
    );
    let fields = args.quantity.iter().map(|quantity| match quantity {
        Quantity::Velocity | Quantity::Field => Ok(velocity.clone()),
        Quantity::Vorticity => analysis::vorticity(velocity),
        Quantity::Q => analysis::q_criterion(velocity),
        Quantity::Pressure => analysis::pressure(velocity),
        Quantity::Dissipation => closure.at(input)?.dissipation(velocity),
    });
    fields.collect()
}

fn run(args: Args) -> Result<()> {
    args.commands.check()?;
    let wants_closure = args.quantity.contains(&Quantity::Dissipation);
    require!(
        wants_closure == (args.models.are_named() || !args.commands.kinds().is_empty()),
        "`quantity = dissipation` and `model`, or `closure_cmd`, go together"
    );
    let mut settings = Settings::default();
    args.models.apply(&mut settings)?;
    if wants_closure {
        args.scales.apply(&mut settings)?;
    } else {
        let flags = ["re", "nu", "dealias", "test_filter", "degree", "filter_width"];
        warn_unused(&flags, "without `quantity = dissipation`");
    }
    let is_derived =
        |quantity: &Quantity| !matches!(quantity, Quantity::Velocity | Quantity::Field);
    let taken = match args.quantity.iter().any(is_derived) {
        true if wants_closure => Taken::SolenoidalFor("the dissipation", settings.scheme.dealias()),
        true => Taken::BandFor("the derivatives"),
        false => Taken::Whole,
    };
    let kinds = if args.quantity == [Quantity::Field] { &Kind::ALL[..] } else { &[Kind::Vector] };
    let mut inputs = Inputs::new(&args.inputs, kinds, &args.reading, &Ranks::solo())
        .at(args.times)
        .pointwise(matches!(taken, Taken::Whole));
    let (place, nu) = (&args.output.output, args.viscosity.given());
    let path = place.name();
    let mut closure = Applied::new(&args.models, &args.commands, &args.scales, nu, args.times.dt);
    let extension =
        path.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase);
    let is_vtk = matches!(extension.as_deref(), Some("vti" | "vtr" | "pvd"));
    require!(
        extension.as_deref() != Some("vtk"),
        "the VTK formats are .vti, .vtr for a channel, and .pvd for a series: name one of those"
    );
    let files =
        Files::of_filter(&args.inputs, place, if is_vtk { Content::Vtk } else { Content::Fields });
    files.check(&Ranks::solo())?;
    if wants_closure {
        inputs = inputs.combined().with(&args.viscosity).in_order(settings.needs().has_memory);
    }
    let mut next = || -> Result<Option<(Timed, Vec<Field>)>> {
        let Some(input) = inputs.read()? else {
            if !wants_closure {
                inputs.warn_if_dt_unused();
            }
            return Ok(None);
        };
        if args.quantity != [Quantity::Field] {
            inputs.check_divergence(&input, taken)?;
        }
        derive(&args, &input, &mut closure).map(|fields| Some((input, fields)))
    };
    let names: Vec<_> = args.quantity.iter().filter_map(Quantity::to_possible_value).collect();
    let image = |path: &Path, input: &Timed, fields: &[Field]| {
        let is_vtr = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("vtr"));
        let write = if is_vtr { write_vtr } else { write_vti };
        write(
            path,
            &names.iter().map(|name| name.get_name()).zip(fields).collect::<Vec<_>>(),
            input.known_time,
        )
    };
    require!(
        !is_vtk || args.output.precision == Precision::F64,
        "VTK files are written as f64: leave out `precision`"
    );
    match extension.as_deref() {
        Some(form @ ("vti" | "vtr")) => {
            let reserved = Output::create(path)?;
            let (input, fields) = next()?.expect("an empty input is an error");
            require!(next()?.is_none(), "a .{form} holds one time: name a .pvd for a series");
            drop(reserved);
            image(path, &input, &fields)
        }
        Some("pvd") => {
            let (reserved, mut entries) = (Output::create(path)?, Vec::new());
            // XML has no way to spell most control characters, and not every reader knows the others.
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            let stem = stem.replace(|c: char| c.is_control() && c != '\t', "_");
            let mut write_images = || {
                while let Some((input, fields)) = next()? {
                    let is_image = input.field.grid().geometry().is_periodic();
                    let form = if is_image { "vti" } else { "vtr" };
                    let name = format!("{stem}-{:04}.{form}", entries.len());
                    files.check_made_up("the image", &path.with_file_name(&name), Content::Vtk)?;
                    image(&path.with_file_name(&name), &input, &fields)?;
                    entries.push((
                        input.known_time.unwrap_or(input.time + entries.len() as f64),
                        name,
                    ));
                }
                Ok(())
            };
            let written = write_images();
            drop(reserved);
            // The images before a failure are whole, and are of little use without their list.
            written.and(if entries.is_empty() { Ok(()) } else { write_pvd(path, &entries) })
        }
        _ => {
            require!(
                args.quantity.len() == 1,
                "a .npy holds one `quantity`: choose one, or name a .vti, or a .vtr for a channel"
            );
            let mut writer = args.output.create(&Ranks::solo())?;
            while let Some((input, fields)) = next()? {
                let is_copy = matches!(taken, Taken::Whole);
                let metadata =
                    if is_copy { input.copied_metadata() } else { input.derived_metadata() };
                writer.write(&fields[0], &metadata)?;
            }
            writer.commit()
        }
    }
}

pub fn tool() -> Tool {
    Tool::new(run)
}
