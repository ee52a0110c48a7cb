"""Convert a velocity from another program into a .npy file with its sidecar

Reads HDF5, netCDF, MATLAB v5 and v7.3, and raw binaries. Files of JHTDB, fluidsim, spectralDNS,
shenfun, Dedalus, The Well, jax-cfd, Oceananigans, Xcompact3d and BLASTNet need no flag. For others,
the message lists what the file holds and the flags that choose. Several snapshots become a stream.
Staggered components are brought to common points, falling coordinates are turned round, and units
that differ are converted to metres and seconds.

With --walls the field is a plane channel, and is brought to as many of Gauss's points across it.
That is exact from Chebyshev's points, and of the sixth order from any others. A direction whose
coordinates are uneven is taken to cross the channel, and becomes y.

An output named F.h5 or F.xdmf is HDF5 instead, with an XDMF file that ParaView opens.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NoReturn

from numpy.typing import NDArray

from eddykit import commands, npy
from eddykit.commands import finite, printable
from eddykit.errors import InputError
from eddykit.fields import USUAL_BOX, Box, Field, as_box
from eddykit.files import write_with_sidecar
from eddykit.importing import checks, grids, sources, walls, xdmf
from eddykit.importing.doubts import Doubt
from eddykit.importing.raw import RawFlags
from eddykit.importing.velocities import Place, Velocity
from eddykit.outputs import is_special, protect
from eddykit.sidecars import Record, sidecar_path

EXAMPLES = """\
  tg-init --n 16 | les-step --re 100 --t-end 1 -o u.npy
  field-import u.npy -o u.h5
  field-import u.h5 --list
  field-import u.h5 --dataset velocity_0000 -o again.npy
  tail -c 98304 u.npy > u.raw
  field-import u.raw --n 16 --dtype f64 --axes cxyz --nu 0.01 | energy"""
RAW_TYPES = {"f32": "<f4", "f64": "<f8", "f32be": ">f4", "f64be": ">f8"}


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers") from None


def points(text: str) -> list[int]:
    sizes = whole_numbers(text)
    if len(sizes) not in (1, 3) or min(sizes) < 1:
        raise argparse.ArgumentTypeError("give one size or three, above zero")
    return sizes * (3 // len(sizes))


def box(text: str) -> Box:
    try:
        return as_box([finite(word) for word in text.split(",")])
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def axes(text: str) -> str:
    if sorted(text.replace("t", "").replace("c", "", 1)) != list("xyz"):
        raise argparse.ArgumentTypeError("give x, y and z once each, with c and t for other axes")
    return text


def directions(text: str) -> str:
    if sorted(text) != list("xyz"):
        raise argparse.ArgumentTypeError("give x, y and z once each")
    return text


def names(text: str) -> list[str]:
    if text.count(",") not in (0, 2):
        raise argparse.ArgumentTypeError("give one name, or three with commas between them")
    return text.split(",")


parser = commands.Parser("field-import", __doc__, EXAMPLES)
add = parser.add_argument
add("files", nargs="+", type=Path, metavar="FILE", help="the file, or one each for x, y, z")
add("-o", "--output", default="-", metavar="F", help="file to write; - is standard output")
add("--list", action="store_true", help="print the file's arrays, and stop")
add("--dataset", type=names, metavar="NAME|U,V,W", help="the velocity, or its three components")
add(
    "--axes",
    type=axes,
    metavar="ORDER",
    help="what each axis of the array is, such as zyx; where the sizes leave it open, "
    "add c for the components and t for snapshots, as in tzyxc",
)
add(
    "--index",
    type=whole_numbers,
    default=[],
    metavar="I[,J]",
    help="the snapshot, from 0, or -1 for the last; in The Well, the trajectory and then the "
    "snapshot [default: all]",
)
add("--box", type=box, metavar="L|LX,LY,LZ", help="sides of the box [default: the file's, or 2π]")
add("--t0", type=finite, metavar="T", help="time of the first snapshot [default: the file's]")
viscosity = parser.add_mutually_exclusive_group().add_argument
viscosity("--nu", type=finite, metavar="V", help="kinematic viscosity [default: the file's]")
viscosity("--re", type=finite, metavar="R", help="Reynolds number: the viscosity is 1/R")
add(
    "--insist",
    action="store_true",
    help="import a field that seems misread, and let the tools take one that seems not periodic",
)
add("--no-tag", action="store_true", help="keep the time, viscosity and box out of a pipe")
endpoint = parser.add_mutually_exclusive_group().add_argument
endpoint("--drop-endpoint", action="store_true", help="drop last planes that repeat the first")
endpoint("--keep-endpoint", action="store_true", help="keep planes that only look like repeats")
add = parser.add_argument_group("channels").add_argument
add("--walls", action="store_true", help="the field lies between two walls, where it vanishes")
add(
    "--y",
    metavar="POINTS",
    help=f"the points across the channel: {walls.Y_FORMS}. The file is text or .npy, with the "
    "points, the faces of their cells, or the points and both walls [default: the file's]",
)
add(
    "--directions",
    type=directions,
    metavar="ORDER",
    help="the file's directions along the flow, across the channel and along its span, which "
    "become x, y and z; --box is in that order [default: xyz, or xzy or yxz by the coordinates]",
)
add = parser.add_argument_group("raw files").add_argument
add("--n", type=points, metavar="N|NX,NY,NZ", help="points along each axis [default: a cube]")
add("--dtype", choices=RAW_TYPES, help="type of the numbers; be is big-endian")
add("--offset", type=int, metavar="BYTES", help="header to skip: 4 for a record of Fortran's")


def work(args: argparse.Namespace) -> None:
    if args.list:
        for path in args.files:
            heading = [f"{path}:"] if len(args.files) > 1 else []
            print(*map(printable, heading + sources.listing(path)), sep="\n")
        return
    try:
        with warnings.catch_warnings(action="default" if args.insist else "error", category=Doubt):
            _convert(args)
    except Doubt as doubt:
        raise InputError(f"{doubt}; to go on as it is, give --insist") from None


def _convert(args: argparse.Namespace) -> None:
    if Path(args.output).suffix.lower() in [".mat", ".nc", ".npz", ".vti", ".vtk", ".csv"]:
        raise InputError(
            f"{args.output} names a format that is not written: use .npy, .h5 or .xdmf"
        )
    if args.output == "-" and sys.stdout.isatty():
        raise InputError("the output is binary, and this is a terminal: name a file with -o")
    if args.re is not None and args.re <= 0 or (args.offset or 0) < 0:
        raise InputError("--re must be above zero, and --offset not negative")
    raw_flags = RawFlags(args.n, RAW_TYPES.get(args.dtype), args.axes, args.offset)
    nu = 1 / args.re if args.re else args.nu
    # --t0 keeps the file's intervals, so it replaces only the time of a single snapshot.
    given = {"length": args.box, "viscosity": nu, "time": args.t0 if args.index else None}
    replaced = {kind for kind, value in given.items() if value is not None}
    velocity = sources.open_velocity(args.files, args.dataset, raw_flags, replaced, args.insist)
    velocity.check()
    inputs = [*args.files, *(velocity.names if velocity.is_raw else []), *filter(None, [args.y])]
    pair = xdmf.file_pair(Path(args.output))
    if args.output != "-":
        outputs = pair or [args.output, sidecar_path(args.output)]
        protect([*inputs, *map(sidecar_path, inputs)], outputs)

    places = velocity.places(args.index)
    times = _shifted([velocity.time(place) for place in places], args.t0)
    nu = velocity.nu if nu is None else nu
    has_walls = args.walls or velocity.walls
    if has_walls:
        walls.turn(velocity, args.directions)
        walls.settle(velocity, places[-1], args.y, args.box, args.drop_endpoint)
    elif args.y or args.directions:
        raise InputError("--y and --directions are for a channel: give --walls too")
    else:
        grids.settle(velocity, args.box, args.drop_endpoint)
    sides, (nx, ny, nz), cut = velocity.box, velocity.grid, args.drop_endpoint
    known = Field(0, times[0], nu, sides)
    grid = nx - cut, ny if has_walls else ny - cut, nz - cut
    dtype = npy.stored_type(velocity.dtype)
    flags = {key: True for key in ["drop_endpoint", "keep_endpoint"] if vars(args)[key]}
    flags |= {"walls": True} if has_walls else {}
    # A run's start may be too simple to show a fault.
    ends = dict.fromkeys([places[0], places[-1]])
    is_checked = all([checks.check(velocity, place, sides, flags) for place in ends]) or args.insist
    is_tagged = not args.no_tag and (args.output == "-" or is_special(args.output))

    def components(place: Place) -> Iterator[NDArray[Any]]:
        kept = tuple(map(slice, grid))
        return map(lambda stored: velocity.to_xyz(stored)[kept], velocity.components(place))

    def write_one(stream: IO[bytes], place: Place, time: float | None) -> Record:
        # With a box there is always a sidecar, which tells the tools whether to test the field.
        shape, tag = (3, *grid), npy.tag_of(Field(0, time, nu, sides or USUAL_BOX), is_checked)
        tag["walls"] = has_walls
        crc32 = npy.write_array(stream, shape, dtype, components(place), tag if is_tagged else None)
        return Record(shape, crc32, tag)

    def write_stream(stream: IO[bytes]) -> list[Record]:
        return [write_one(stream, *both) for both in zip(places, times, strict=True)]

    if pair:
        snapshots = list(map(xdmf.Snapshot, times, map(components, places)))
        xdmf.write(pair, snapshots, grid, dtype, nu, sides, has_walls)
    elif args.output == "-":
        write_stream(sys.stdout.buffer)
    else:
        write_with_sidecar(args.output, write_stream)
    parser.say(_summary(velocity, grid, len(places), known))
    for assumption in velocity.assumptions:
        parser.say(assumption)


def _shifted(times: list[float | None], start: float | None) -> list[float | None]:
    """--t0 moves the whole series, as it does in the other tools."""
    if start is None:
        return times
    first = times[0]
    return [start, *(None if first is None or t is None else start + t - first for t in times[1:])]


def _summary(velocity: Velocity, grid: tuple[int, ...], count: int, first: Field) -> str:
    """Describes how the file was read, so that the user can check each choice."""
    sides = " × ".join(f"{side:.6g}" for side in first.box or [])
    facts = [
        f"{' × '.join(map(str, grid))} points",
        f"box {sides}" if sides else "no box, so 2π unless you give --box",
        "no time" if first.time is None else f"t = {first.time:.6g}",
        "no viscosity" if first.nu is None else f"ν = {first.nu:.6g}",
    ]
    if count > 1:
        facts.append(f"the first of {count} snapshots, of which --index would choose one")
    source = f"{velocity.file} ({velocity.layout}): read {', '.join(velocity.names)}"
    return f"{source} with the axes {velocity.axes}: {'; '.join(facts)}"


def main() -> NoReturn:
    commands.main(parser, work)
