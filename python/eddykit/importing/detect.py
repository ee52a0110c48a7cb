"""Which arrays of a file hold the velocity."""

import os
import posixpath
import re
from collections.abc import Sequence
from pathlib import Path

from eddykit.errors import InputError
from eddykit.importing.archives import Archive
from eddykit.importing.quantities import require_velocity

WHOLE_NAMES = {"u", "v", "vel", "velocity", "uvw"}
COMPONENT_NAMES = [["u", "v", "w"]] + [
    [stem + ending for ending in endings]
    for stem in ["u", "v", "u_", "v_", "vel", "vel_", "velocity", "velocity_"]
    for endings in ["xyz", "012", "123"]
]
# The snapshots of one array: shenfun's, JHTDB's and ours, and JHTDB's oldest.
NUMBERED = [r"(.+)/3D/(\d+)", r"(?i)(.*velocity)_(\d{3,})", r"(u)(\d{5})"]
MOST_LISTED = 12


def families(archive: Archive) -> dict[str, list[str]]:
    """The arrays of three or more axes. Numbered snapshots go, in order, under one name."""
    found: dict[str, list[tuple[int, str]]] = {}
    for name, array in archive.arrays.items():
        if len(array.shape) >= 3:
            match = next(filter(None, (re.fullmatch(form, name) for form in NUMBERED)), None)
            family, number = (match[1], int(match[2])) if match else (name, 0)
            found.setdefault(family, []).append((number, name))
    return {family: [name for _, name in sorted(members)] for family, members in found.items()}


def find(archive: Archive, chosen: Sequence[str] | None) -> list[tuple[str, ...]]:
    """For each snapshot, the name of one array with all three components, or those of three."""
    known = families(archive)
    names = [name.strip("/") for name in chosen or _only_candidate(archive, known)]
    singles = {name: [name] for members in known.values() for name in members}
    for name in names:
        if name not in known | singles:
            raise InputError(f"{archive.name} has no field {name}; {contents(archive)}")
    members = [(known | singles)[name] for name in names]
    if len(set(map(len, members))) > 1:
        raise InputError(
            f"{archive.name}: {', '.join(names)} differ in their number of snapshots: "
            "name the arrays of one snapshot with --dataset"
        )
    return list(zip(*members, strict=True))


def find_components(
    archives: Sequence[Archive], chosen: Sequence[str] | None
) -> tuple[list[Archive], list[tuple[str, ...]]]:
    """Three files of a component each, in the order x, y, z, and the names for each snapshot."""
    names = list(chosen) * (3 // len(chosen)) if chosen else list(map(_only_component, archives))
    pairs = list(zip(archives, names, strict=True))
    if len({(os.path.realpath(archive.name), name) for archive, name in pairs}) < 3:
        raise InputError("one array is given for two components: give a file for each")
    # A shell's wildcard may list the files in any order, so names that tell the directions win.
    for words in [map(posixpath.basename, names), (Path(a.name).stem for a in archives)]:
        lower = [word.lower() for word in words]
        if sorted(lower) in COMPONENT_NAMES and len(chosen or []) < 3:
            pairs = [pairs[lower.index(word)] for word in sorted(lower)]
            break
    members = [[name for (name,) in find(archive, [name])] for archive, name in pairs]
    if len(set(map(len, members))) > 1:
        raise InputError(
            "the three files differ in their number of snapshots: "
            "name the arrays of one snapshot with --dataset"
        )
    return [archive for archive, _ in pairs], list(zip(*members, strict=True))


def _only_component(archive: Archive) -> str:
    known = families(archive)
    usual = {name for three in COMPONENT_NAMES for name in three}
    own = {name: posixpath.basename(name).lower() for name in known}
    fields = [name for name in known if own[name] not in ["x", "y", "z"]] or list(known)
    candidates = [name for name in fields if own[name] in usual] or fields
    if len(candidates) != 1:
        raise InputError(
            f"{archive.name} is one of three files, and holds no single component: import it "
            f"alone, or choose with --dataset NAME or --dataset U,V,W; {contents(archive)}"
        )
    require_velocity(archive, known[candidates[0]][0], True)
    return candidates[0]


def _only_candidate(archive: Archive, known: dict[str, list[str]]) -> list[str]:
    by_lower_case = {name.lower(): name for name in known}
    groups = dict.fromkeys(map(posixpath.dirname, by_lower_case))
    paths = [
        [posixpath.join(group, n) for n in names] for group in groups for names in COMPONENT_NAMES
    ]
    triples = [
        [by_lower_case[p] for p in three] for three in paths if by_lower_case.keys() >= set(three)
    ]
    parts = {name for triple in triples for name in triple}
    shapes = {name: archive.arrays[members[0]].shape for name, members in known.items()}
    vectors = [
        [n] for n, shape in shapes.items() if len(shape) > 3 and 3 in shape and n not in parts
    ]
    named = [names for names in vectors if posixpath.basename(names[0]).lower() in WHOLE_NAMES]
    candidates = triples + named or vectors
    if len(candidates) == 1:
        for name in candidates[0]:
            require_velocity(archive, known[name][0], bool(triples or named))
        return candidates[0]
    choices = " or ".join(f"--dataset {','.join(names)}" for names in candidates[:MOST_LISTED])
    cause = "several velocities" if candidates else "no velocity of a usual name"
    remedy = choices or "--dataset NAME or --dataset U,V,W"
    raise InputError(f"{archive.name} has {cause}: choose with {remedy}; {contents(archive)}")


def contents(archive: Archive) -> str:
    """What the file holds, for a message."""
    known = families(archive) or {name: [name] for name in archive.arrays}
    entries = [
        f"{name} {archive.arrays[members[0]].shape}"
        + (f" in {len(members)} snapshots" if len(members) > 1 else "")
        for name, members in known.items()
    ]
    if len(entries) > MOST_LISTED:
        entries[MOST_LISTED:] = [f"and {len(entries) - MOST_LISTED} more that --list shows"]
    return f"it holds {', '.join(entries) or 'no array of numbers'}"
