"""Draw histories, spectra, profiles, scores and slices of fields

Each file is known by its content. Files of one kind share their panels, and NAME=FILE gives one a
label. Labels are shown as they are typed, and stay text in PDF and SVG. A label that names a
built-in model, or dns, has the same colour in every figure. If just one other label is among them,
it is drawn wide and red. A run that blew up is marked "off scale", and does not stretch the axes.

  A file with                      is drawn as
  a column t                       histories: energy and dissipation, or else every column
  columns k and energy             spectra, and the compensated spectrum if it has one
  a column run, or named rows      bars, as for the scores of les-score
  closure, regime and score        the summary.csv of les-bench, with error bars
  closure and test                 its curves.csv or scores.csv; --columns can name tests
  a score and a constant, as cs    the score against that constant
  r, or value and density          structure functions, or a probability density
  columns u and uu                 mean profiles, with any sampling error as a band
  columns y_plus and u_plus        a channel's law of the wall, and its stresses
  a column y, with cs or with k    a channel's Cs, or its spectra along x and z in some planes
  the columns of ensemble-score    error, spread and CRPS, or the rank histogram
  a .npy field                     a slice through it

Columns may have any name that les-score or hit-init takes, such as time, E, E(k) or dissipation.
The total dissipation (eps_total, dissipation, or the eps_e of energy) and the resolved one (eps_s)
never share a panel. A table does not hold its grid, so a cutoff is marked only if the spectrum ends
as that of a run on a cube does: give --cutoff for any other.
"""

import argparse
import os
from typing import NoReturn

from eddykit import commands
from eddykit.errors import InputError
from eddykit.plots import plot

EXAMPLES = """\
  tg-init --n 16 | les-step --re 400 --model wale --t-end 4 --history wale.csv -o u.npy
  tg-init --n 16 | les-step --re 400 --model amd --t-end 4 --history amd.csv -o v.npy
  les-plot wale.csv amd.csv -o compare.png
  les-plot WALE=wale.csv --columns enstrophy,eps_sgs -o wale.pdf
  spectrum u.npy | les-plot -o spectrum.svg
  les-plot wale.csv amd.csv --errors --paper -o errors.pdf -o errors.csv
  printf '1 0.1\\n2 0.2\\n4 0.05\\n' | les-plot --columns 1,2 --cutoff 3 -o measured.png
  les-plot u.npy v.npy --plane y=0.8 --component x -o slices.png"""


def _words(text: str) -> list[str]:
    return [word for word in text.split(",") if word]


parser = commands.Parser("les-plot", __doc__, EXAMPLES)
add = parser.add_argument
add(
    "files",
    nargs="*",
    metavar="[NAME=]FILE",
    help="tables or fields; none, or -, is standard input",
)
add(
    "-o",
    "--output",
    action="append",
    required=True,
    metavar="F",
    help="the figure as F.png, F.pdf or F.svg, or its points as F.csv; may be repeated",
)
add("--label", action="append", default=[], metavar="TEXT", help="name of each file, in order")
add(
    "--dns",
    action="store_true",
    help="add our DNS of the vortex at Re 1600, or of the channel at Reτ 180",
)
add("--title", default="", metavar="TEXT", help="a line above the panels")
add(
    "--columns",
    type=_words,
    default=[],
    metavar="A,B,...",
    help="the columns to draw, with a panel for each; or, by number from 1, which columns of a "
    "reference are K,E or T,E,EPS, with - for one that it lacks",
)
add(
    "--time",
    type=lambda text: list(map(commands.finite, text.split(","))),
    metavar="T,...",
    help="which spectra or fields of each file [default: the last; of a lone table, several]",
)
add(
    "--cutoff",
    type=lambda text: text != "none" and commands.finite(text),
    default=True,
    metavar="K|none",
    help="the wavenumber to mark on a spectrum [default: the last complete shell]",
)
add("--units", type=_words, default=[], metavar="LENGTH,TIME", help="for the axes, such as cm,s")
add("--errors", action="store_true", help="add each curve's error against dns, or else the first")
add(
    "--paper",
    action="store_true",
    help="fit a journal's page: one legend with the models' full names, spectra that end at the "
    "cutoff, and a slope of −5/3",
)
add(
    "--plane",
    default="z=0",
    metavar="AXIS=POSITION",
    help="where to slice a field, or the y of a channel's spectra [default: z=0]",
)
add(
    "--walls",
    action="store_true",
    help="the fields are a channel's, though their files do not say so",
)
add("--component", metavar="C", help="x, y or z, or xx to yz of a tensor [default: the magnitude]")
add(
    "--insist", action="store_true", help="believe a stale sidecar, or draw the DNS beside any flow"
)


def work(args: argparse.Namespace) -> None:
    sources = [_named(text) for text in args.files or ["-"]]
    if args.label and len(args.label) != len(sources):
        raise InputError(f"there are {len(sources)} files: give as many --label, or none")
    if args.label:
        sources = [(label, path) for label, (_, path) in zip(args.label, sources, strict=True)]
    keywords = vars(args)
    del keywords["files"], keywords["label"]
    plot(*(path if label is None else {label: path} for label, path in sources), **keywords)


def _named(text: str) -> tuple[str | None, str]:
    """Both a label and a file's name may hold an =, so the file is the longest part that exists."""
    if not os.path.exists(text):
        for at, sign in enumerate(text):
            if sign == "=" and (text[at + 1 :] == "-" or os.path.exists(text[at + 1 :])):
                return text[:at], text[at + 1 :]
    return None, text


def main() -> NoReturn:
    commands.main(parser, work)
