"""One plot of one quantity, for any number of runs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPalette

from iadmm_gui.widgets.plots.axis import Axis
from iadmm_gui.widgets.theme import faded, line_pen, marker_path
from solver.basics import Array
from solver.lab.chart import LIMIT, Chart, Style

_MOST_ZOOM = 1000


class Plot(pg.PlotItem):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(
            axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.disableAutoRange()
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(hideOverlappingLabels=False)
        self.showGrid(y=True, alpha=0.15)
        self.getAxis("bottom").setHeight(32)
        self.layout.setContentsMargins(0, 0, 0, 3)
        self.titleLabel.updateMin = lambda: None  # or a long title would widen its plot
        self.getAxis("bottom").enableAutoSIPrefix(False)
        self.lines: list[pg.PlotCurveItem] = []
        self._marks = pg.ScatterPlotItem(pxMode=True)
        self._marks.setZValue(10)
        self.level = pg.InfiniteLine(
            angle=0, label="", labelOpts={"position": 0.02, "anchors": [(0, 1)] * 2}
        )
        self.cursor_line = pg.InfiniteLine(angle=90)
        for item in (self._marks, self.level, self.cursor_line):
            self.addItem(item)
        self._palette = QPalette()
        self._texts: tuple[str, str] | None = None
        self._framed: tuple[object, list[tuple[Array, Array]]] = None, []
        self.zoom: QRectF | None = None
        self._fitting = QRectF()

    def set_palette(self, palette: QPalette) -> None:
        self._palette, self._texts = palette, None
        text = palette.text().color()
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(faded(text, 0.5))
            self.getAxis(side).setTextPen(palette.placeholderText().color())
        self.level.setPen(pg.mkPen(faded(text, 0.7), style=Qt.PenStyle.DashLine))
        self.level.label.setColor(text)
        self.cursor_line.setPen(pg.mkPen(faded(text, 0.6)))

    def magnify(self, factor: float, about: QPointF) -> None:
        """Zoom in about a point of the data, or out as far as the whole curves."""
        view = self.vb.viewRect()
        zoom = QRectF(about + (view.topLeft() - about) / factor, view.size() / factor)
        if zoom.width() > self._fitting.width() / _MOST_ZOOM:
            self.show_part(zoom if zoom.width() < 0.99 * self._fitting.width() else None)

    def show_part(self, zoom: QRectF | None) -> None:
        self.zoom = zoom
        if (wanted := zoom or self._fitting) != self.vb.targetRect():
            self.setRange(wanted, padding=0)
        left, view = self.getAxis("left"), self.vb.viewRect()
        [(_, ticks)] = left.tickValues(view.top(), view.bottom(), self.vb.height()) or [(1, [])]
        labels = ["0.001", *left.tickStrings(ticks, 1, 1)]
        width = max(map(QFontMetrics(self.font()).horizontalAdvance, labels)) + 10
        if left.fixedWidth != width:  # seldom, since it lays the plots out again
            left.setWidth(width)

    def show_quantity(self, chart: Chart, quantity: str, iteration: int | None) -> None:
        self._name(chart.title(quantity), chart.title(chart.across))
        logarithmic, dots = chart.is_logarithmic(quantity), self.getViewWidget().devicePixelRatioF()

        def placed(points: tuple[Array, Array]) -> tuple[Array, Array]:
            x, y = points
            x = np.log10(x) if chart.is_log_across else x
            return x, np.log10(y.clip(1 / LIMIT)) if logarithmic else y

        while len(self.lines) < len(chart.series):
            self.lines.append(pg.PlotCurveItem(antialias=True))
            self.addItem(self.lines[-1])
        for line in self.lines[len(chart.series) :]:
            line.clear()
        spots, present = [], []
        for line, each in zip(self.lines, chart.series, strict=False):
            x, y = placed(chart.points(each, quantity))
            pen = _pen(each.style, 1.6 * dots if len(x) < 200 else 1, 1 if each.label else 0.3)
            is_same = np.array_equal(x, line.xData) and np.array_equal(y, line.yData)
            if not is_same or line.opts["pen"] != pen:
                line.setData(x, y, pen=pen)
            if not each.label or not len(x):
                continue  # a faint curve has no marks, and no say in the axes
            present.append((x, y))
            scrubbed = each.history[iteration - 1 : iteration] if iteration else []
            hollow = replace(each, history=scrubbed), self._palette.base().color().name()
            for marked, fill in ((each.marked, each.style.colour), hollow):
                places = zip(*placed(chart.points(marked, quantity)), strict=True)
                spots += [{"pos": pos, **_marker(each.style, fill)} for pos in places]
        self._marks.setData(spots)
        self.cursor_line.setVisible(iteration is not None and chart.across == "iteration")
        self.cursor_line.setValue(
            np.log10(iteration or 1) if chart.is_log_across else iteration or 0
        )
        self.getAxis("left").logarithmic = logarithmic
        self.getAxis("bottom").logarithmic = chart.is_log_across
        self.getAxis("bottom").whole = chart.across == "iteration"
        name, level = chart.levels.get(quantity, ("", 0))
        level = float(np.log10(level)) if name and logarithmic else level
        scale = quantity, logarithmic, chart.across, chart.is_log_across
        if scale != self._framed[0]:
            self.zoom = None
        elif chart.is_held:
            present += self._framed[1]
        if present:  # only the corners
            x, y = (np.concatenate(each) for each in zip(*present, strict=True))
            present = [(np.array([x.min(), x.max()]), np.array([y.min(), y.max()]))]
        self._framed = scale, present
        self._frame(present, name, level, from_zero=chart.starts_at_zero)

    def _frame(
        self, corners: list[tuple[Array, Array]], level_name: str, level: float, *, from_zero: bool
    ) -> None:
        """Fit the axes round the curves and the level."""
        self.getAxis("left").blank = self.getAxis("bottom").blank = not corners
        (first, last), ends = corners[0] if corners else ((0, 1), (0, 1))
        heights = [*ends, *[level] * bool(level_name and corners)]
        low, high = min(heights), max(heights)
        room = max(0.08 * (high - low), 1e-3 * max(abs(high), 1))
        margin = 0.04 * (last - first * (not from_zero)) or 0.5
        first = 0 if from_zero else first - margin
        self._fitting = QRectF(QPointF(first, low - room), QPointF(last + margin, high + room))
        self.show_part(self.zoom)
        self.level.setVisible(bool(level_name and corners))
        self.level.setValue(level)
        self.level.label.anchors = [(0, 0 if level > (low + high) / 2 else 1)] * 2
        self.level.label.setFormat(level_name)

    def _name(self, title: str, across: str) -> None:
        if self._texts != (title, across):  # laying text out again is slow
            self._texts = title, across
            size = f"{self.font().pointSize()}pt"
            self.setTitle(title, color=self._palette.text().color(), size=size, bold=True)
            self.titleLabel.setMaximumHeight(20)
            self.layout.setRowFixedHeight(0, 20)
            self.titleLabel.resizeEvent(None)
            self.setLabel("bottom", across, color=self._palette.placeholderText().color().name())


_pen = cache(line_pen)


@cache
def _marker(style: Style, fill: str) -> dict[str, object]:
    """pyqtgraph draws a marker afresh unless it is given the very same pen and brush."""
    pen, brush = pg.mkPen(style.colour), pg.mkBrush(fill)
    return {"size": 8, "symbol": marker_path(style, 1), "pen": pen, "brush": brush}
