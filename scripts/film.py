"""A GIF of planes side by side: python -m film OUT TITLE INTERVAL DNS LES

DNS and LES are what `slices` wrote, and the LES goes by its file's name.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter

from eddykit.plots.slices import Slice, side_by_side
from eddykit.plots.style import printed_name

output, title, interval, dns, les = sys.argv[1:]
films = [("dns", np.load(dns)), (Path(les).stem, np.load(les))]
quantity, sides = r"$|\omega|$ on $x = \pi/4$", [("y", 2 * np.pi), ("z", 2 * np.pi)]
planes = [
    Slice(f"{printed_name(name)}, {film.shape[1]}³", quantity, film[0], sides)
    for name, film in films
]
# The few strongest points would leave all else dark.
figure = side_by_side(planes, title, "magma", np.quantile(films[0][1], 0.998), is_clipped=True)
with PillowWriter(fps=6).saving(figure, output, dpi=100) as writer:
    for index in range(len(films[0][1])):
        for axes, (_, film) in zip(figure.axes, films, strict=False):
            axes.images[0].set_data(film[index].T)
        figure.texts[0].set_text(f"{title}, t = {index * float(interval):.1f}")
        writer.grab_frame()
