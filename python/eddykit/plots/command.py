"""Draw histories, spectra, profiles, scores and slices of fields

Each file is known by its content. Files of one kind share their panels, and NAME=FILE gives one a
label. Labels are shown as they are typed, and stay text in PDF and SVG. A label that names a
built-in model, or dns, has the same colour in every figure. If just one other label is among them,
it is drawn wide and red. A run that blew up is marked "off scale", and does not stretch the axes.

  A file with                      is drawn as
  a column t                       histories: energy and dissipation, or else every column
  columns k and energy             spectra, and the compensated spectrum if it has one
  a column run                     the scores of les-score, as bars
  closure, regime and score        the summary.csv of les-bench, with error bars
  a score and a constant, as cs    the score against that constant
  r, or value and density          structure functions, or a probability density
  columns u and uu                 mean profiles, with any sampling error as a band
  the columns of ensemble-score    error, spread and CRPS, or the rank histogram
  a .npy field                     a slice through it
"""

import argparse
import os
from typing import NoReturn

from eddykit import commands
from eddykit.errors import InputError, need

EXAMPLES = """\
  tg-init --n 16 | les-step --re 400 --model wale --t-end 4 --history wale.csv -o u.npy
  tg-init --n 16 | les-step --re 400 --model amd --t-end 4 --history amd.csv -o v.npy
  les-plot wale.csv amd.csv -o compare.png
  les-plot WALE=wale.csv --columns enstrophy,eps_sgs -o wale.pdf
  spectrum u.npy | les-plot -o spectrum.svg
  les-plot u.npy v.npy --plane y=0.8 --component x -o slices.png"""

parser = commands.Parser("les-plot", __doc__, EXAMPLES)
add = parser.add_argument
add(
    "files",
    nargs="*",
    metavar="[NAME=]FILE",
    help="tables or fields; none, or -, is standard input",
)
add("-o", "--output", required=True, metavar="F", help="the figure: F.png, F.pdf or F.svg")
add("--label", action="append", default=[], metavar="TEXT", help="name of each file, in order")
add("--dns", action="store_true", help="add the 512³ DNS of the vortex at Re 1600")
add("--title", default="", metavar="TEXT", help="a line above the panels")
add("--columns", default="", metavar="A,B,...", help="the columns to draw, with a panel for each")
add(
    "--time",
    type=commands.finite,
    metavar="T",
    help="which spectrum or field of each file [default: the last; of a lone table, several]",
)
add("--plane", default="z=0", metavar="AXIS=POSITION", help="where to slice a field [default: z=0]")
add("--component", metavar="C", help="x, y or z, or xx to yz of a tensor [default: the magnitude]")
add(
    "--insist", action="store_true", help="believe a stale sidecar, or draw the DNS beside any flow"
)


def work(args: argparse.Namespace) -> None:
    need("matplotlib", "drawing")
    from eddykit.plots import drawing, panels

    sources = [_named(text) for text in args.files or ["-"]]
    if args.label and len(args.label) != len(sources):
        raise InputError(f"there are {len(sources)} files: give as many --label, or none")
    if args.label:
        sources = [(label, path) for label, (_, path) in zip(args.label, sources, strict=True)]
    columns = [name for name in args.columns.split(",") if name]
    choices = panels.Choices(columns, args.time, args.plane, args.component, args.insist)
    drawing.draw(sources, choices, args.title, args.output, args.dns)


def _named(text: str) -> tuple[str | None, str]:
    """Both a label and a file's name may hold an =, so the file is the longest part that exists."""
    if not os.path.exists(text):
        for at, sign in enumerate(text):
            if sign == "=" and (text[at + 1 :] == "-" or os.path.exists(text[at + 1 :])):
                return text[:at], text[at + 1 :]
    return None, text


def main() -> NoReturn:
    commands.main(parser, work)
