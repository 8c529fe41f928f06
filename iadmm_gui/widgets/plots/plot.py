"""One plot of one quantity, for any number of runs."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QPainterPath, QPalette

from iadmm_gui.study.lab.chart import ACROSS, LIMIT, Chart, Style
from iadmm_gui.widgets.plots.axis import Axis
from iadmm_gui.widgets.theme import faded, line_pen, marker_path
from solver.basics import Array


class Plot(pg.PlotItem):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(
            axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.disableAutoRange()
        self.getAxis("left").setStyle(hideOverlappingLabels=False)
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

    def set_palette(self, palette: QPalette) -> None:
        self._palette, self._texts = palette, None
        text = palette.text().color()
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(faded(text, 0.5))
            self.getAxis(side).setTextPen(palette.placeholderText().color())
        self.level.setPen(pg.mkPen(faded(text, 0.7), style=Qt.PenStyle.DashLine))
        self.level.label.setColor(text)
        self.cursor_line.setPen(pg.mkPen(faded(text, 0.6)))

    def show_quantity(self, chart: Chart, quantity: str, iteration: int | None) -> None:
        self._name(chart.title(quantity), ACROSS[chart.across])
        logarithmic, dots = chart.is_logarithmic(quantity), self.getViewWidget().devicePixelRatioF()

        def placed(points: tuple[Array, Array]) -> tuple[Array, Array]:
            x, y = points
            return x, np.log10(y.clip(1 / LIMIT)) if logarithmic else y

        while len(self.lines) < len(chart.series):
            self.lines.append(pg.PlotCurveItem(antialias=True))
            self.addItem(self.lines[-1])
        for line in self.lines[len(chart.series) :]:
            line.clear()
        spots, present = [], []
        for line, each in zip(self.lines, chart.series, strict=False):
            x, y = placed(chart.points(each.history, quantity))
            line.setData(
                x,
                y,
                pen=line_pen(
                    each.style, 1.6 * dots if len(x) < 200 else 1, 1 if each.label else 0.3
                ),
            )
            if not each.label or not len(x):
                continue  # a faint curve has no marks, and no say in the axes
            present.append((x, y))
            scrubbed = each.history[iteration - 1 : iteration] if iteration else []
            for marked, fill in (([each.end], each.style.colour), (scrubbed, self._palette.base())):
                look = {
                    "size": 8,
                    "symbol": _symbol(each.style),
                    "pen": each.style.colour,
                    "brush": fill,
                }
                spots += [
                    {"pos": pos, **look}
                    for pos in zip(*placed(chart.points(marked, quantity)), strict=True)
                ]
        self._marks.setData(spots)
        self.cursor_line.setVisible(iteration is not None and chart.across == "iteration")
        self.cursor_line.setValue(iteration or 0)
        self.getAxis("left").logarithmic = logarithmic
        self.getAxis("bottom").whole = chart.across == "iteration"
        name, level = chart.levels.get(quantity, ("", 0))
        level = float(np.log10(level)) if name and logarithmic else level
        self._frame(self._held(chart, (quantity, logarithmic), present), name, level, chart.origin)

    def _held(
        self, chart: Chart, scale: object, curves: list[tuple[Array, Array]]
    ) -> list[tuple[Array, Array]]:
        """The corners that the axes must take in."""
        if chart.is_held and self._framed[0] == (scale, chart.across):
            curves = curves + self._framed[1]
        if curves:
            x, y = (np.concatenate(each) for each in zip(*curves, strict=True))
            curves = [(np.array([x.max()]), np.array([y.min(), y.max()]))]
        self._framed = (scale, chart.across), curves
        return curves

    def _frame(
        self, curves: list[tuple[Array, Array]], level_name: str, level: float, origin: float
    ) -> None:
        """Fit the axes round the curves and the level, and give their labels room."""
        left = self.getAxis("left")
        left.blank = self.getAxis("bottom").blank = not curves
        heights = np.concatenate([[level] * bool(level_name), *(y for _, y in curves)])
        low, high = (heights.min(), heights.max()) if curves else (0, 1)
        room = max(0.08 * (high - low), 1e-3 * max(abs(high), 1))
        right = max((x[-1] for x, _ in curves), default=1)
        self.setRange(
            xRange=(origin, origin + 1.05 * (right - origin)),
            yRange=(low - room, high + room),
            padding=0,
        )
        self.level.setVisible(bool(level_name and curves))
        self.level.setValue(level)
        self.level.label.anchors = [(0, 0 if level > (low + high) / 2 else 1)] * 2
        self.level.label.setFormat(level_name)
        [(_, ticks)] = left.tickValues(low - room, high + room, self.vb.height()) or [(1, [])]
        widest = max(
            map(
                QFontMetrics(self.font()).horizontalAdvance,
                ["0.001", *left.tickStrings(ticks, 1, 1)],
            )
        )
        if left.fixedWidth != widest + 10:  # seldom, since it lays the plots out again
            left.setWidth(widest + 10)

    def _name(self, title: str, across: str) -> None:
        if self._texts != (title, across):  # laying text out again is slow
            self._texts = title, across
            size = f"{self.font().pointSize()}pt"
            self.setTitle(title, color=self._palette.text().color(), size=size, bold=True)
            self.titleLabel.setMaximumHeight(20)
            self.layout.setRowFixedHeight(0, 20)
            self.titleLabel.resizeEvent(None)
            self.setLabel("bottom", across, color=self._palette.placeholderText().color().name())


@cache
def _symbol(style: Style) -> QPainterPath:
    return marker_path(style, 1)
