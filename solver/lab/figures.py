"""Figures for papers, drawn by Matplotlib. It is slow to import, so import this only to export."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from solver.lab.chart import Chart, Style
from solver.lab.colours import ColourScale, colour_table
from solver.lab.page import Page, Subfigure
from solver.lab.record import Record
from solver.lab.sweep import AXES, STAR, Measure, best_runs, map_cells, marks_key, recommendation

Arguments = ParamSpec("Arguments")

_PNG_DPI, _SCREEN_DPI = 600, 130
_PLOT_EMS, _SUBFIGURE_EMS = 12.5, 9  # the least width of each, in the font's size
_UNRANKED = "#D9D9D9"
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "axes.linewidth": 0.6,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "grid.linewidth": 0.4,
    "grid.color": "#D0D0D0",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
    **{f"{axis}tick.labelsize": "small" for axis in "xy"},
}
_drawing = threading.Lock()  # Matplotlib's settings are global


@contextmanager
def styled(font_size: float) -> Iterator[None]:
    # A name may hold letters that no font has.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    with _drawing, mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE | {"font.size": font_size})
        yield


class _ShownFigure(Figure):
    """A notebook shows this without pyplot, which might start a window toolkit."""

    font_size: float

    def _repr_png_(self) -> bytes:
        return as_file(self, ".png", _SCREEN_DPI)


def as_file(figure: Figure, suffix: str, dpi: int = _PNG_DPI) -> bytes:
    with styled(figure.font_size):  # type: ignore[attr-defined]
        figure.savefig(file := io.BytesIO(), format=suffix[1:], dpi=dpi)
    return file.getvalue()


def on_page(
    draw: Callable[Concatenate[Figure, Arguments], None],
) -> Callable[Concatenate[Page, Arguments], Figure]:
    """Turn a function that fills a figure into one that makes it, to fit a page."""

    @wraps(draw)
    def make(page: Page, /, *given: Arguments.args, **named: Arguments.kwargs) -> Figure:
        with styled(page.font_size):
            figure = _ShownFigure((page.width / 2.54, 1), layout="constrained")
            figure.font_size = page.font_size
            draw(figure, *given, **named)
        return figure

    return make


@on_page
def curves_figure(figure: Figure, chart: Chart) -> None:
    series, count, ems = (
        [each for each in chart.series if each.label],
        len(chart.quantities),
        _ems(figure),
    )
    columns = _columns(count, min(3, ems / _PLOT_EMS))
    handles = [Line2D([], [], **_line(each.style), marker=each.style.marker) for each in series]
    labels = [shortened(each.label, ems * 1.6) for each in series]
    across = _columns(len(series), ems / (5 + 0.55 * max(map(len, labels))))
    note = _wrapped(chart.warning, ems)
    lines = 1.6 * math.ceil(len(series) / across) + 1.4 * len(note.splitlines()) + 1
    plot_height = min(0.72 * ems / columns + 3, 17 if count > 1 else 28)
    _set_height(figure, math.ceil(count / columns) * plot_height + lines)
    for index, quantity in enumerate(chart.quantities):
        axes = figure.add_subplot(math.ceil(count / columns), columns, index + 1)
        plot(axes, chart, quantity)
        if count > 1:
            axes.set_title(f"({chr(ord('a') + index)}) {chart.title(quantity)}")
        else:
            axes.set_ylabel(chart.title(quantity))
    legend = figure.legend(
        handles,
        [" "] * len(labels),
        loc="outside upper center",
        ncols=across,
        handlelength=3.2,
        borderpad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    if note:
        figure.supxlabel(note, fontsize="small")


@on_page
def map_figure(figure: Figure, record: Record, measure: Measure) -> None:
    cells, scale, marks = map_cells(record, measure)
    (down, rows), (across, columns) = record.sweep.items()
    ems, axes = _ems(figure), figure.add_subplot()
    grey = "no gain or diverged" if measure == "snr" else "failed or did not reach ε"
    star = f"{STAR} " * bool(best_runs(record))
    note = _wrapped(f"{star}{recommendation(record)} {marks_key(record)}; grey: {grey}.", ems)
    _set_height(figure, 1.9 * max(len(rows), 4) + 4.5 + 1.2 * len(note.splitlines()))
    size = mpl.rcParams["font.size"] * min(0.9, (ems - 8) / len(columns) / 2.9)
    shades = np.full((len(rows), len(columns)), np.nan)
    for cell in cells:
        shades[cell.row, cell.column] = shade = np.nan if cell.shade is None else cell.shade
        ink = "white" if shade < 0.55 else "black"
        axes.text(cell.column, cell.row, cell.text, color=ink, size=size, ha="center", va="center")
    colours = _colour_map(scale).with_extremes(bad=_UNRANKED)
    edges = (np.arange(len(values) + 1) - 0.5 for values in (columns, rows))
    mesh = axes.pcolormesh(
        *edges, shades, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.4
    )
    axes.invert_yaxis()
    axes.set_xticks(range(len(columns)), [f"{value:g}" for value in columns], size=size)
    axes.set_yticks(range(len(rows)), [f"{value:g}" for value in rows], size=size)
    axes.set(xlabel=AXES[across], ylabel=AXES[down])
    if scale.high > scale.low:
        bar = figure.colorbar(
            mesh, label="Final SNR (dB)" if measure == "snr" else "Iterations", pad=0.015
        )
        bar.set_ticks([0, 0.5, 1], labels=marks)
    figure.supxlabel(note, fontsize="small")


@on_page
def comparison_figure(
    figure: Figure, subfigures: Sequence[Subfigure], scale: ColourScale | None
) -> None:
    ems = _ems(figure) - 6 * (scale is not None)
    columns = _columns(len(subfigures), min(4, ems / _SUBFIGURE_EMS))
    rows, (height, width) = math.ceil(len(subfigures) / columns), subfigures[0].pixels.shape[:2]
    aspect = min(max(height / width, 0.2), 2)
    _set_height(figure, rows * (aspect * (ems / columns - 0.6) + 3.4))
    for index, subfigure in enumerate(subfigures):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.imshow(subfigure.pixels, "gray", vmin=0, vmax=255, interpolation="none")
        axes.set(xticks=[], yticks=[], frame_on=False)
        caption = f"({chr(ord('a') + index)}) {shortened(subfigure.title, 1.9 * ems / columns - 4)}"
        axes.set_xlabel(f"{caption}\n{subfigure.detail}", parse_math=False)
    if scale is not None:
        shades = ScalarMappable(Normalize(scale.low, scale.high), _colour_map(scale))
        figure.colorbar(shades, ax=figure.axes, pad=0.015, aspect=15 * rows)


def plot(axes: Axes, chart: Chart, quantity: str) -> None:
    """Draw one quantity. For each labelled series, the axes get its curve and then its end mark."""
    for each in chart.series:
        if each.label:
            axes.plot(*chart.points(each, quantity), **_line(each.style))
            end = chart.points(each.marked, quantity)
            [mark] = axes.plot(*end, each.style.marker, color=each.style.colour, zorder=3)
            # An unfinished run has no mark, and the layout would make room for it at the origin.
            mark.set(clip_on=False, in_layout=False)
    if quantity in chart.levels:
        name, level = chart.levels[quantity]
        axes.axhline(level, color="black", linewidth=0.6, dashes=(5, 3))
        place = axes.get_yaxis_transform()
        # A goal is reached at the left, and ε at the right.
        across, shift, side = (1, (-3, 3), "right") if name == "goal" else (0, (3, 2), "left")
        axes.annotate(
            name, (across, level), shift, xycoords=place, textcoords="offset points", ha=side
        )
    axes.set_xlabel(chart.title(chart.across))
    axes.margins(y=0.1)
    axes.xaxis.set_major_locator(
        MaxNLocator(5, integer=chart.across == "iteration", steps=[1, 2, 5, 10], min_n_ticks=3)
    )
    if chart.is_log_across:
        axes.set_xscale("log")
        is_narrow = axes.dataLim.x1 < 200 * axes.dataLim.x0
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,), numticks=7))
        axes.xaxis.set_major_formatter(_power_of_ten)
        axes.xaxis.set_minor_formatter(NullFormatter())
    is_wide = chart.scale == "log" or axes.dataLim.y1 > 10 * axes.dataLim.y0
    if chart.is_logarithmic(quantity) and is_wide:
        axes.set_yscale("log")
        if axes.dataLim.y1 < 50 * axes.dataLim.y0:
            axes.yaxis.set_major_locator(
                LogLocator(subs=(1, 3) if chart.scale == "auto" else (1, 2, 5))
            )
            axes.yaxis.set_major_formatter(_power_of_ten)
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if not 0.01 < abs(axes.dataLim.y1) < 1e4:
            axes.yaxis.set_major_formatter(_power_of_ten)
    axes.set_xlim(left=0 if chart.starts_at_zero else None)
    axes.grid()


def _power_of_ten(value: float, _: float) -> str:
    if not value or 0.01 <= abs(value) < 1e4:
        return f"${value:g}$"
    mantissa, exponent = f"{value:.4e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
    return f"${factor}10^{{{int(exponent)}}}$"


def _line(style: Style) -> dict[str, Any]:
    return {"color": style.colour, "linestyle": (0, style.dashes) if style.dashes else "-"}


def _colour_map(scale: ColourScale) -> ListedColormap:
    return ListedColormap(colour_table(scale.colours) / 255)


def _ems(figure: Figure) -> float:
    """The figure's width in ems."""
    return float(72 * figure.get_figwidth() / mpl.rcParams["font.size"])


def _set_height(figure: Figure, ems: float) -> None:
    figure.set_figheight(ems * mpl.rcParams["font.size"] / 72)


def _columns(count: int, room: float) -> int:
    """The number of columns: as many as there is room for, evened out over the rows."""
    return math.ceil(count / math.ceil(count / max(1, int(room))))


def _wrapped(text: str, ems: float) -> str:
    return textwrap.fill(text, round(2.5 * ems))


def shortened(text: str, letters: float) -> str:
    text, most = " ".join(text.split()), max(18, round(letters))
    return text if len(text) <= most else f"{text[: most - 1]}…"
