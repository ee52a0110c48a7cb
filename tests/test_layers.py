"""The rules of docs/architecture.md: who may import whom, and how core names a setting."""

import json
import re
from graphlib import TopologicalSorter

import pytest

from conftest import ROOT, TOOLS

LAYERS = [
    ["base"],
    ["engine"],
    ["operators"],
    ["analysis", "flows", "io"],
    ["closures"],
    ["settings"],
    ["integrator"],
    ["periodic", "channel"],
    ["solvers"],
    ["upgrade"],
    ["run"],
    ["bench"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
CRATES = ["core/src", "tools/src", "python/native/src"]


def expand(tree):
    """`a::{b, c::{d, e}}` as its three paths."""
    while found := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        inner = ",".join(found[1] + leaf.strip() for leaf in found[2].split(",") if leaf.strip())
        tree = tree[: found.start()] + inner + tree[found.end() :]
    return [path.strip().split("::") for path in tree.split(",")]


def imports(crate):
    """For each module, the modules that it names. The root is ()."""
    folder = ROOT / crate
    files = [
        path
        for path in folder.rglob("*.rs")
        if "bin" not in path.relative_to(folder).parts and path.stem != "tests"
    ]
    modules = {
        tuple(
            part
            for part in path.relative_to(folder).with_suffix("").parts
            if part not in ("mod", "lib", "main")
        ): path
        for path in files
    }
    graph = {}
    for module, path in modules.items():
        code = re.sub(r"//.*", "", path.read_text().split("#[cfg(test)]\nmod tests {")[0])
        paths = [path for tree in re.findall(r"\buse ([^;]+);", code) for path in expand(tree)]
        graph[module] = set()
        for first, *rest in paths + [
            path.split("::")
            for path in re.findall(r"(?<!\$)(?<!in )\bcrate::[\w:]*\w(?![\w:])", code)
        ]:
            start = {"crate": (), "super": module[:-1]}.get(first, (*module, first))
            target = (*start, *rest)
            while target not in modules:
                target = target[:-1]
            graph[module] |= {target} - {module}
    return graph


def test_every_import_in_the_library_points_down():
    graph = imports("core/src")
    assert ("base", "grid") in graph["run", "simulation"]
    for module, targets in graph.items():
        for target in targets if module else []:
            assert target, f"{module} imports from the crate's root"
            assert target[0] == module[0] or HEIGHT[target[0]] < HEIGHT[module[0]], (module, target)


@pytest.mark.parametrize("crate", CRATES)
def test_no_files_import_each_other_in_a_loop(crate):
    graph = imports(crate)
    assert any(graph.values())
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("model", ["amd", "sigma", "smagorinsky", "vreman", "wale", "clark"])
def test_a_pointwise_closure_knows_no_solver(model):
    (targets,) = (to for module, to in imports("core/src").items() if module[-1:] == (model,))
    allowed = {"description", "kinds", "pointwise", "engine", "calculus", "singular_values"}
    assert ("closures", "pointwise") in targets and {target[-1] for target in targets} <= allowed


def test_the_time_loop_knows_no_geometry():
    """Only what makes an integrator may name one."""
    for module, targets in imports("core/src").items():
        if module[:1] == ("run",) and module[-1] not in ["checkpoint"]:
            assert not any(target[0] in ["periodic", "channel", "engine"] for target in targets), (
                module
            )


def test_core_names_a_setting_by_a_key_that_the_tools_can_spell(sh):
    # The page of baselines says which command prints it.
    files = [path for path in (ROOT / "core/src").rglob("*.rs") if path.name != "text.rs"]
    code = re.sub(r"//.*|#\[.*", "", "".join(path.read_text() for path in files))
    assert not re.findall(r'[ "(]--[a-z].*', code)
    keys = set(re.findall(r"`(\w+)(?: = [^`]*)?`", code))
    flags = {flag for tool in TOOLS for flag in json.loads(sh(f"{tool} --generate json"))}
    assert {key.replace("_", "-") for key in keys} <= flags


def test_a_backquote_in_a_name_is_not_taken_for_a_setting(sh):
    sh("energy 'a`id`b.npy'", status=2)
    assert "a`id`b.npy" in sh.said
