"""The values of every pane along one line."""

from itertools import cycle
from types import SimpleNamespace

import numpy as np

from iadmm_gui.widgets.pictures.gallery import Gallery
from solver.lab.chart import Chart, Series, Style, style_of
from solver.lab.sheet import Sheet

_MOST_SAMPLES = 600
# For the panes that are not runs, in their order.
_OTHERS = (Style("#808080", (), "p"), Style("#D55E00", (1, 2), "v"), style_of(2))


def profile_sheet(gallery: Gallery) -> Sheet | None:
    """The nearest pixels to the viewport's line. A colour picture gives its channels' mean."""
    if (line := gallery.viewport.line) is None:
        return None
    shares = np.linspace(0, 1, min(round(line.length()) + 1, _MOST_SAMPLES))
    columns, rows = (line.x1() + shares * line.dx()) // 1, (line.y1() + shares * line.dy()) // 1
    series, others = [], cycle(_OTHERS)
    for exhibit in (each for pane in gallery.panes for each in pane.exhibits if each.layers):
        values = exhibit.layers[-1].values_at(rows.astype(int), columns.astype(int))
        points = [
            SimpleNamespace(position=share * line.length(), value=value)
            for share, value in zip(shares.tolist(), values.tolist(), strict=True)
        ]
        series.append(Series(exhibit.title, exhibit.style or next(others), points))
    ends = f"({columns[0]:.0f}, {rows[0]:.0f}) to ({columns[-1]:.0f}, {rows[-1]:.0f})"
    titles = {"value": f"From {ends}", "position": "Pixels along the line"}
    chart = Chart(tuple(series), ("value",), {}, "position", titles=titles, scale="linear")
    return Sheet("profile", "Drag in any picture to draw the line.", chart=chart)
