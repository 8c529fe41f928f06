"""A race as a GIF or an animated WebP. It needs Matplotlib, so import this only to export."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from iadmm_gui.study.job import Job
from iadmm_gui.study.live_run import LiveRun
from solver import Iterate
from solver.basics import Array
from solver.lab.chart import Chart
from solver.lab.figures import plot, shortened, styled
from solver.lab.record import Record
from solver.lab.standings import Standings
from solver.pipeline import make_plan

_WIDTH, _DPI, _FONT_SIZE = 10.8, 100, 12  # inches, and points: for a slide
_PLOT_HEIGHT, _CAPTION_HEIGHT, _MOST_ACROSS = 2.7, 0.6, 5
_MOST_FRAMES = 40
_FRAME_MILLISECONDS, _LAST_MILLISECONDS = 150, 2500
_WEBP_QUALITY = 70


def animation_file(
    job: Job, record: Record, chart: Chart, suffix: str, progress: Callable[[float], object]
) -> bytes:
    """Encode the animation. The runs are solved again, so no iterate has to be stored."""
    with styled(_FONT_SIZE):
        frames = list(_frames(job, record, chart, progress))
    options: dict[str, object] = {"quality": _WEBP_QUALITY}
    if suffix == ".gif":  # one palette for all, or what stands still would flicker
        palette, options = _palette(frames[-1]), {}
        frames = [each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames]
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_MILLISECONDS]
    file = io.BytesIO()
    frames[0].save(
        file,
        suffix[1:],
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        loop=0,
        **options,
    )
    return file.getvalue()


def _palette(frame: Image.Image) -> Image.Image:
    """A GIF palette: mostly the images' common colours, with some kept for the thin curves."""
    common = frame.quantize(208, Image.Quantize.MEDIANCUT).getpalette() or []
    rare = frame.quantize(48, Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette(common[: 3 * 208] + rare[: 3 * 48])
    return palette


def _frames(
    job: Job, record: Record, chart: Chart, progress: Callable[[float], object]
) -> Iterator[Image.Image]:
    entries, problem, viewport = record.entries, job.whole_problem(), job.viewport()
    runs = [LiveRun(viewport, make_plan(problem, entry.settings), None) for entry in entries]
    blurred = _pixels(job, viewport.given(runs[0].plan)[0])
    quantities = [each for each in chart.quantities if each != "error"][:2] or ["error"]
    figure, (pictures, plots) = _layout(1 + len(entries), len(blurred) / blurred.shape[1])
    pane_axes = pictures.subplots(*_grid(1 + len(entries)), squeeze=False).ravel()
    for axes in pane_axes:
        axes.set_axis_off()
    panes = [axes.imshow(blurred, "gray", vmin=0, vmax=255) for axes in pane_axes[: 1 + len(runs)]]
    # A bold letter is about half as wide as its size.
    room = 2 * 72 * (_WIDTH / _grid(len(panes))[1] - 0.2)
    size = min(max(room / max(26, *(len(entry.label) for entry in entries)), 9), _FONT_SIZE + 1)
    score = "" if record.blurred_snr is None else f"{record.blurred_snr:.1f} dB"
    pane_axes[0].set_title(f"Blurred\n{score}", size=size)
    for axes, series in zip(pane_axes[1:], chart.series, strict=False):
        axes.set_title("\n", color=series.style.colour, weight="bold", size=size, parse_math=False)
    plot_axes = plots.subplots(1, len(quantities), squeeze=False).ravel()
    for axes, quantity in zip(plot_axes, quantities, strict=True):
        plot(axes, chart, quantity)
        axes.set_ylabel(chart.title(quantity))
        for line in axes.lines[: 2 * len(runs)]:
            line.set(linewidth=2, markersize=7)
    canvas = FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", h_pad=0.1)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    to_goal, last = (
        Standings(record).to_goal.iterations,
        max(entry.kept.iteration for entry in entries),
    )
    # The pictures change most at first, so that is where most frames go.
    moments = np.unique(np.rint(1 + (last - 1) * np.linspace(0, 1, _MOST_FRAMES) ** 1.6))
    for moment in moments.astype(int).tolist():
        for place, (entry, live) in enumerate(zip(entries, runs, strict=True)):
            while live.length < min(moment, entry.kept.iteration) and not live.reason:
                progress(moment / last)
                live.run.step()
            if not live.length:
                continue
            iterate = live.iterate(None, 0, lambda: None)
            panes[1 + place].set_data(_pixels(job, iterate.image))
            caption = _caption(iterate, to_goal.get(entry) if record.goal else None)
            pane_axes[1 + place].title.set_text(f"{shortened(entry.label, room / size)}\n{caption}")
            so_far = replace(chart.series[place], history=entry.state.history[: live.length])
            newest = replace(so_far, history=so_far.history[-1:])
            for axes, quantity in zip(plot_axes, quantities, strict=True):
                axes.lines[2 * place].set_data(*chart.points(so_far, quantity))
                axes.lines[2 * place + 1].set_data(*chart.points(newest, quantity))
        canvas.draw()  # type: ignore[no-untyped-call]
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]


def _grid(panes: int) -> tuple[int, int]:
    rows = math.ceil(panes / _MOST_ACROSS)
    return rows, max(3, math.ceil(panes / rows))


def _layout(panes: int, aspect: float) -> tuple[Figure, Array]:
    rows, columns = _grid(panes)
    height = rows * (min(max(aspect, 0.3), 1.3) * (_WIDTH / columns - 0.1) + _CAPTION_HEIGHT)
    figure = Figure((_WIDTH, round(height + _PLOT_HEIGHT, 1)), _DPI, layout="constrained")
    return figure, np.asarray(figure.subfigures(2, height_ratios=(height, _PLOT_HEIGHT)))


def _pixels(job: Job, image: Array) -> Array:
    levels = job.source.layer_of(image, job.area[:2]).levels
    return next((each for each in levels if max(each.shape) <= 0.7 * _WIDTH * _DPI), levels[-1])


def _caption(iterate: Iterate, finish: int | None) -> str:
    metrics = iterate.metrics
    score = "" if metrics.snr is None else f"{metrics.snr:.1f} dB, "
    if finish is not None and metrics.iteration >= finish:
        return f"{score}goal at iteration {finish}"
    return f"{score}iteration {metrics.iteration}"
