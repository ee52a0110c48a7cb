"""What the programs that we know say about their arrays: axes, time, viscosity and box."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from eddykit.arrays import DIRECTION, TIME_LABELS
from eddykit.errors import InputError
from eddykit.fields import Box, as_box
from eddykit.importing.archives import Archive
from eddykit.importing.velocities import other_axes


@dataclass
class Layout:
    """Whatever is left out is looked for under its usual names."""

    program: str
    # A letter for each axis, as in `Velocity`, if they are known.
    axes: str | None
    # Whether the components are in the order of the axes, and not always x, y, z.
    components_follow_axes: bool = False
    # The names of the times, of the viscosity and of the group that states the box.
    times: str = ""
    nu: str = ""
    box_owner: str = ""
    box: Box | None = None
    # The name of the array of each direction's coordinates.
    coordinates: dict[str, str] = field(default_factory=dict)
    assumption: str = ""


def fluidsim(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    if not name.startswith("state_phys/") or is_whole:
        return None
    nu = archive.nearest("info_simul/params", ["nu_2"], 1)
    return Layout("fluidsim", "zyx", nu=nu, box_owner="info_simul/params/oper")


def shenfun(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    group, is_ours, _ = name.partition("/3D/")
    if not is_ours:
        return None
    # A domain is stored as its origin and its length.
    domain = [archive.values(f"{group}/domain/x{axis}") for axis in range(3)]
    lengths = [float(pair[1]) for pair in domain if pair is not None and pair.shape == (2,)]
    return Layout(
        "spectralDNS or shenfun",
        "cxyz" if is_whole else "xyz",
        box=as_box(lengths) if len(lengths) == 3 else None,
        coordinates={letter: f"{group}/mesh/x{axis}" for axis, letter in enumerate("xyz")},
    )


def dedalus(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    if not name.startswith("tasks/"):
        return None
    if not np.all(archive.attributes.get(f"{name}/grid_space", True)):
        raise InputError(f"{archive.name}: {name} holds coefficients: save it with layout='g'")
    whole, shape = archive.values(f"{name}/global_shape"), archive.arrays[name].shape
    if whole is not None and (np.ravel(whole)[-3:].tolist() > list(shape[-3:])):
        raise InputError(
            f"{archive.name} is a process file, with one part of the box: "
            "give the file beside its folder, or merge the parts with Dedalus"
        )
    layout = labelled(archive, name, is_whole)
    if not any(archive.arrays[name].labels):
        layout.axes = "tcxyz" if is_whole else "txyz"
    layout.program, layout.components_follow_axes = "Dedalus", is_whole
    layout.times = "scales/sim_time"
    return layout


def the_well(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    if not name.startswith("t1_fields/") or not is_whole:
        return None
    listed = np.ravel(archive.attributes.get("dimensions/spatial_dims", ["x", "y", "z"]))
    space = "".join(axis.decode() if isinstance(axis, bytes) else str(axis) for axis in listed)
    counters = "t" * (len(archive.arrays[name].shape) - 4)
    return Layout(
        "The Well",
        f"{counters}{space}c" if sorted(space) == list("xyz") else None,
        components_follow_axes=True,
        times="dimensions/time",
        nu=archive.nearest("scalars", ["nu", "viscosity"], 1),
        coordinates={letter: f"dimensions/{letter}" for letter in "xyz"},
    )


def jhtdb(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    is_cutout = re.fullmatch(r"[vV]elocity_\d{4,}|u\d{5}", name) and is_whole
    if not is_cutout or labelled(archive, name, is_whole).axes:
        return None
    return Layout("JHTDB", "zyxc", coordinates={letter: f"{letter}coor" for letter in "xyz"})


def matlab(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    if archive.format != "MATLAB":
        return None
    assumption = "the first index is taken as x, as from ndgrid; after meshgrid, give --axes yxz"
    return Layout("MATLAB", other_axes(archive.arrays[name].shape, is_whole), assumption=assumption)


def ours(archive: Archive, name: str, is_whole: bool) -> Layout | None:
    return Layout(".npy", "xyz") if archive.format == ".npy" else None


def labelled(archive: Archive, name: str, is_whole: bool) -> Layout:
    """Any other file. Its axes are known only if it names them, as netCDF does."""
    array = archive.arrays[name]
    letters = [re.fullmatch(DIRECTION, label) for label in array.labels]
    axes = [match[1] if match else "t" for match in letters]
    threes = [
        axis
        for axis, label in enumerate(array.labels)
        if array.shape[axis] == 3 and axes[axis] == "t" and label not in TIME_LABELS
    ]
    if is_whole and len(threes) == 1:
        axes[threes[0]] = "c"
    if sorted(letter for letter in axes if letter != "t") != list("cxyz" if is_whole else "xyz"):
        return Layout(archive.format, None)
    return Layout(archive.format, "".join(axes))


LAYOUTS: list[Callable[[Archive, str, bool], Layout | None]] = [
    ours,
    matlab,
    fluidsim,
    shenfun,
    dedalus,
    the_well,
    jhtdb,
]


def recognise(archive: Archive, name: str, is_whole: bool) -> Layout:
    layouts = (layout(archive, name, is_whole) for layout in LAYOUTS)
    return next(filter(None, layouts), None) or labelled(archive, name, is_whole)
