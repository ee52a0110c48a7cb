//! VTK's XML formats, for ParaView and VisIt.

use super::messages::excerpt;
use super::output::{Output, output_name};
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use ndarray::{Array4, Axis};
use std::io::{self, Write};
use std::path::Path;

/// This many z planes are transposed at once, so that each cache line is fetched once.
const PLANES: usize = 8;

/// Writes named fields on one grid as the point data of an image (`.vti`).
pub fn write_vti(path: &Path, fields: &[(&str, &Field)], time: Option<f64>) -> Result<()> {
    require!(
        fields.iter().all(|(_, field)| field.grid().geometry().is_periodic()),
        "{}: a .vti has evenly spaced points, and a channel does not: name a .vtr or a .pvd",
        output_name(path)
    );
    write_file(path, fields, time, true)
}

/// Writes them as the point data of a rectilinear grid (`.vtr`), which a channel needs.
pub fn write_vtr(path: &Path, fields: &[(&str, &Field)], time: Option<f64>) -> Result<()> {
    write_file(path, fields, time, false)
}

fn write_file(
    path: &Path,
    fields: &[(&str, &Field)],
    time: Option<f64>,
    is_image: bool,
) -> Result<()> {
    let file = output_name(path);
    require!(!fields.is_empty(), "{file}: there is no field to write: give at least one");
    let grid = fields[0].1.grid();
    for (number, (name, field)) in fields.iter().enumerate() {
        require!(
            field.grid() == grid && field.planes().len() == grid.points()[0],
            "{file}: {} does not fill the first field's {grid} grid and box: write it on its own",
            excerpt(name)
        );
        require!(
            !name.is_empty() && fields[..number].iter().all(|(other, _)| other != name),
            "{file}: the name {} is empty or used twice: give each field its own",
            excerpt(name)
        );
    }
    let mut output = Output::create(path)?;
    output.refuse_terminal()?;
    write_grid(&mut output, grid, fields, time, is_image).map_err(|error| output.failure(error))?;
    output.commit()
}

/// Writes a collection (`.pvd`) of files in time. Their names are relative to its folder.
pub fn write_pvd(path: &Path, entries: &[(f64, String)]) -> Result<()> {
    let mut text = opening("Collection") + "  <Collection>\n";
    for (time, file) in entries {
        require!(
            !file.contains(is_beyond_xml),
            "{}: XML cannot hold the control character in {}: rename that file",
            output_name(path),
            excerpt(file)
        );
        text += &format!("    <DataSet timestep=\"{time:?}\" file=\"{}\"/>\n", escape(file));
    }
    text += "  </Collection>\n</VTKFile>\n";
    Output::create(path)?.commit_with(text.as_bytes())
}

fn opening(kind: &str) -> String {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    format!(
        "<?xml version=\"1.0\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n"
    )
}

fn is_beyond_xml(c: char) -> bool {
    c < ' ' && !matches!(c, '\t' | '\n' | '\r')
}

/// The value of an attribute, in which a parser would turn a bare tab or line end into a space.
fn escape(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\t', "&#9;"),
        ('\n', "&#10;"),
        ('\r', "&#13;"),
    ];
    let text = text.replace(is_beyond_xml, "?");
    entities.into_iter().fold(text, |text, (c, entity)| text.replace(c, entity))
}

fn write_grid(
    out: &mut Output,
    grid: Grid,
    fields: &[(&str, &Field)],
    time: Option<f64>,
    is_image: bool,
) -> io::Result<()> {
    let extent = grid.points().map(|n| format!("0 {}", n - 1)).join(" ");
    let spacing = grid.spacing().map(|step| format!("{step:?}")).join(" ");
    let (form, placing) = match is_image {
        true => ("ImageData", format!(r#" Origin="0 0 0" Spacing="{spacing}""#)),
        false => ("RectilinearGrid", String::new()),
    };
    writeln!(out, r#"{}  <{form} WholeExtent="{extent}"{placing}>"#, opening(form))?;
    if let Some(time) = time {
        let array = r#"type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii""#;
        writeln!(out, "    <FieldData><DataArray {array}>{time:?}</DataArray></FieldData>")?;
    }
    write!(out, "    <Piece Extent=\"{extent}\">\n      <PointData")?;
    let roles = [(Kind::Scalar, "Scalars"), (Kind::Vector, "Vectors"), (Kind::Tensor, "Tensors")];
    for (kind, role) in roles {
        if let Some((name, _)) = fields.iter().find(|(_, field)| field.kind() == kind) {
            write!(out, r#" {role}="{}""#, escape(name))?;
        }
    }
    writeln!(out, ">")?;
    let mut offset = 0;
    for (name, field) in fields {
        let (name, count) = (escape(name), field.kind().components());
        let array = format!(r#"type="Float64" Name="{name}" NumberOfComponents="{count}""#);
        writeln!(out, r#"        <DataArray {array} format="appended" offset="{offset}"/>"#)?;
        offset += size_of::<u64>() + size_of_val(field.as_slice());
    }
    writeln!(out, "      </PointData>")?;
    if !is_image {
        writeln!(out, "      <Coordinates>")?;
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let points = grid.cells(axis).into_iter().map(|cell| format!("{:?} ", cell.0));
            let array = format!(r#"type="Float64" Name="{name}" format="ascii""#);
            writeln!(out, "        <DataArray {array}>{}</DataArray>", String::from_iter(points))?;
        }
        writeln!(out, "      </Coordinates>")?;
    }
    write!(out, "    </Piece>\n  </{form}>\n")?;
    write!(out, "  <AppendedData encoding=\"raw\">\n_")?;
    fields.iter().try_for_each(|(_, field)| write_values(out, field))?;
    write!(out, "\n  </AppendedData>\n</VTKFile>\n")
}

/// Writes the length in bytes, then the values with the component fastest, then x.
fn write_values(out: &mut Output, field: &Field) -> io::Result<()> {
    // VTK's symmetric tensors end in xy, yz, xz.
    let order = &[0, 1, 2, 3, 5, 4][..field.kind().components()];
    out.write_all(&(size_of_val(field.as_slice()) as u64).to_ne_bytes())?;
    let values = field.values();
    for slab in values.axis_chunks_iter(Axis(3), PLANES) {
        let mut turned = Array4::zeros(slab.t().raw_dim());
        for (place, &component) in order.iter().enumerate() {
            turned.index_axis_mut(Axis(3), place).assign(&slab.index_axis(Axis(0), component).t());
        }
        out.write_all(bytemuck::cast_slice::<f64, u8>(turned.as_slice().expect("C order")))?;
    }
    Ok(())
}
