"""Every example of the manual, on smaller grids, and every link."""

import re

import pytest

from conftest import ROOT, blocks
from test_recipes import make

PAGES = [
    str(path.relative_to(ROOT))
    for path in [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
]
SMALLER = {
    r"(t.end[ =])200": r"\g<1>8",
    r"(from_?[ =])80": r"\g<1>2",
    r"--n (32|64|1024)\b": "--n 16",
    r"\bn=(32|64)\b": "n=16",
    "--quick": "--tests decay-n32",
    "quick=True": "tests='decay-n32'",
}
# These set a machine up, as .ci/run and tests/test_package.py do.
SET_UP = (
    "git clone",
    "cd eddykit",
    "pip install",
    "apt-get install",
    "cargo install",
    "export PATH",
    "source .venv",
)


def smaller(examples):
    text = "\n".join(examples)
    for large, small in SMALLER.items():
        text = re.sub(large, small, text)
    return text


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def test_each_example_is_of_a_kind_that_runs():
    """`text` and `json` show a formula or a file."""
    kinds = {
        kind
        for page in PAGES
        for kind in re.findall(r"^```(.*)", (ROOT / page).read_text(), re.M)[::2]
    }
    assert kinds == {"sh", "python", "console", "bash", "text", "json"}


@pytest.mark.parametrize("page", pages_with("sh"))
def test_the_commands_work_with_no_checkout(sh, page):
    sh(smaller(blocks(page, "sh")))


# test_frameworks.py runs what needs PyTorch or JAX: that page, and the channel's last example.
@pytest.mark.parametrize("page", sorted(set(pages_with("python")) - {"docs/training.md"}))
def test_the_python_works(sh, page):
    (sh.folder / "page.py").write_text(smaller(it for it in blocks(page) if "torch" not in it))
    sh("python page.py")


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with("console"))
def test_the_calls_of_make_work(sh, page):
    """Those that make figures run. The others have tests of their own, and are only planned here."""
    lines = [line for block in blocks(page, "console") for line in block.splitlines()]
    for line in (line for line in lines if not line.startswith(SET_UP)):
        assert line.startswith("make")
        words = (
            line.removeprefix("make")
            .split("  #")[0]
            .replace("out/", f"{sh.folder}/out/")
            .replace("-n64-", "-n16-")
        )
        make(sh, words if re.match(r" (fig|/)", words) else f"-n {words}")


def test_the_slurm_script_goes_on_where_it_stopped(sh):
    (script,) = blocks("docs/large.md", "bash")
    start = 'SLURM_CPUS_PER_TASK=1; srun() { shift 2; "$@"; }\n'
    sh(start + smaller([script]).replace("11.5h", "0"), status=1)
    sh(start + smaller([script]))
    assert sh.read("u.npy") == sh("les-step u0.npy --re 6400 --dealias 2/3 --t-end 20 --no-tag")


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in titles
            ], (path, anchor)
