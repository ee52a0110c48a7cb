"""One look for all figures, and one colour and line style for each model."""

import re
from collections.abc import Iterable
from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

# The keywords of `Axes.plot` that draw one line.
Style = dict[str, Any]

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "eddykit",
}

# Okabe and Ito's colours, which stay distinct under colour blindness, and some of Paul Tol's.
# A model and its dynamic variant share a colour, and differ in their dashes.
MODELS: dict[str, tuple[str, str, Any]] = {
    "dns": ("DNS", "#000000", "-"),
    "dns-band": ("DNS, cut to the grid", "#000000", "-"),
    "measured": ("measured", "#000000", "none"),
    "reference": ("reference", "#000000", "-"),
    "spectral": ("spectral", "#0072B2", (0, (5, 2))),
    "wavelet": ("wavelet", "#D55E00", (0, (1.5, 1.5))),
    "none": ("no model", "#888888", (0, (1, 1.2))),
    "dyn-smag": ("dynamic Smagorinsky", "#D55E00", (0, (5, 2))),
    "spatial": ("spatial", "#009E73", (0, (5, 1.5, 1, 1.5))),
    "temporal": ("temporal", "#0072B2", (0, (2.5, 1.2))),
    "opt-ss": ("opt-ss", "#CC79A7", "-"),
    "smagorinsky": ("Smagorinsky", "#E69F00", (0, (8, 2))),
    "wale": ("WALE", "#6699CC", (0, (4, 1, 1, 1, 1, 1))),
    "vreman": ("Vreman", "#882255", (0, (8, 1.5, 2, 1.5))),
    "amd": ("AMD", "#999933", (0, (5, 2))),
    "sigma": ("sigma", "#44AA99", (0, (8, 2))),
    "clark": ("Clark", "#AA4499", (0, (2.5, 1.2))),
    "bardina": ("Bardina", "#117733", (0, (4, 1, 1, 1, 1, 1))),
    "chollet-lesieur": ("Chollet-Lesieur", "#661100", (0, (2.5, 1.2))),
    "cusp": ("cusp", "#56B4E9", "-"),
    "blend": ("blend", "#332288", (0, (8, 1.5, 2, 1.5))),
    "trained": ("trained", "#000080", (0, (4, 1, 1, 1, 1, 1))),
    "qr": ("QR", "#997700", (0, (2.5, 1.2))),
    "multiscale": ("multiscale", "#004488", (0, (8, 2))),
    "relaxation": ("relaxation", "#994455", (0, (5, 1.5, 1, 1.5))),
    "local": ("local", "#225522", "-"),
    "spatial-dynamic": ("spatial, dynamic gain", "#009E73", (0, (1, 2.5))),
    "temporal-dynamic": ("temporal, dynamic gain", "#0072B2", (0, (1, 2.5))),
    "own": ("your closure", "#E4002B", "-"),
}
EXTRAS: dict[str, Style] = {
    "measured": {"marker": "o", "markersize": 3.5, "fillstyle": "none"},
    # Its width sets it apart in grey print, too.
    "own": {"linewidth": 2.2, "zorder": 3},
}
# The curves that the others are judged against.
REFERENCES = {"dns", "measured", "reference"}

# For all other curves. Seven colours and four kinds of dashes make 28 different lines.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":"]

_ALIASES = {
    alias.lower(): name for name, (printed, *_) in MODELS.items() for alias in [name, printed]
}


def model_of(label: str) -> str | None:
    """The model that a label names, as `--model` or a legend spells it, with any @POINTS."""
    return _ALIASES.get(re.sub(r"@\d+$", "", label.lower()))


def is_reference(label: str) -> bool:
    return model_of(label) in REFERENCES


def printed_name(label: str) -> str:
    """A model's name in full, and any other label as it is."""
    model, (_, _, points) = model_of(label), label.partition("@")
    return MODELS[model][0] + (f", {points}³" if points else "") if model else label


def numbered_style(number: int, colours: list[str] = COLOURS) -> Style:
    return {"color": colours[number % len(colours)], "linestyle": DASHES[number % len(DASHES)]}


def model_style(model: str) -> Style:
    _, colour, dashes = MODELS[model]
    return {"color": colour, "linestyle": dashes, **EXTRAS.get(model, {})}


def styles(labels: Iterable[str]) -> dict[str, Style]:
    """A style for each label. A lone stranger among known models is the user's closure."""
    models = {label: model_of(label) for label in labels}
    strangers = [label for label, model in models.items() if model is None]
    if len(strangers) == 1 < len(models) and "own" not in models.values():
        models[strangers.pop()] = "own"
    known = {label: model_style(model) for label, model in models.items() if model}
    taken = {style["color"] for style in known.values()}
    free = [colour for colour in COLOURS if colour not in taken] or COLOURS
    return known | {label: numbered_style(number, free) for number, label in enumerate(strangers)}


def plain_ticks(axis: Axis, is_narrow: bool = False) -> None:
    """Numbers, not powers of ten, on a logarithmic axis. A narrow one gets more of them."""
    axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if is_narrow else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
