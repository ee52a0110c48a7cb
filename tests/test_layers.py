"""Every import points down the layers of docs/architecture.md, and no files import in a loop."""

import re
from graphlib import TopologicalSorter

import pytest

from conftest import ROOT

LAYERS = [
    ["base"],
    ["engine"],
    ["operators"],
    ["analysis", "flows", "io"],
    ["closures"],
    ["settings"],
    ["terms"],
    ["upgrade"],
    ["solver"],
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
    assert ("base", "grid") in graph["solver", "simulation"]
    for module, targets in graph.items():
        for target in targets if module else []:
            assert target, f"{module} imports from the crate's root"
            assert target[0] == module[0] or HEIGHT[target[0]] < HEIGHT[module[0]], (module, target)


@pytest.mark.parametrize("crate", CRATES)
def test_no_files_import_each_other_in_a_loop(crate):
    graph = imports(crate)
    assert any(graph.values())
    TopologicalSorter(graph).prepare()
