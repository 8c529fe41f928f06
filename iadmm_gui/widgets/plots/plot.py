"""One plot of one quantity, for any number of runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPalette, QPen

from iadmm_gui.widgets.theme import faded
from solver import Metrics
from solver.arrays import Array

# Larger values blank a plot.
_LIMIT = 1e30


@dataclass(frozen=True, eq=False)
class Series:
    """A run's curves. `end` is where it stopped. One without a label is drawn faint."""

    label: str
    colour: QColor
    history: Sequence[Metrics]
    end: Metrics | None = None
    dashed: bool = False


class _Axis(pg.AxisItem):  # type: ignore[misc]
    """Three to five short labels. pyqtgraph's logarithmic ones overlap on a small plot."""

    logarithmic = False
    whole = False
    blank = False

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if self.blank:
            return []
        count = max(2, min(6, int(size // (16 if self.orientation == "left" else 36))))
        if not self.logarithmic:
            return [(1, _round_values(low, high, count, whole=self.whole))]
        if high - low > count / 2:
            return [(1, _round_values(low, high, count, whole=True))]
        if high - low < 0.8:
            return [(1, np.log10(_round_values(10**low, 10**high, count, whole=False)).tolist())]
        multiples = (1, 2, 5) if 3 * (high - low) <= count else (1, 3)
        marks = [
            d + math.log10(m) for d in range(math.floor(low), math.ceil(high)) for m in multiples
        ]
        return [(1, [mark for mark in marks if low <= mark <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        shown = [10**value if self.logarithmic else value for value in values]
        small = any(0 < abs(value) < 1e-3 or abs(value) >= 1e5 for value in shown)
        return [
            (_scientific(value) if small else f"{value:.5g}").replace("-", "−") for value in shown
        ]


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if value else "0"


def _round_values(low: float, high: float, count: int, *, whole: bool) -> list[float]:
    rough = max((high - low) / count, 1 if whole else 1e-300)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(multiple for multiple in (1, 2, 5, 10) if multiple * unit >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Plot(pg.PlotItem):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(
            axisItems={side: _Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.disableAutoRange()
        self.getAxis("left").setStyle(hideOverlappingLabels=False)
        self.showGrid(y=True, alpha=0.15)
        # Fixed, or each change of range lays the plots out and paints them again.
        self.getAxis("left").setWidth(QFontMetrics(self.font()).horizontalAdvance("8.8e−8") + 10)
        self.getAxis("bottom").setHeight(32)
        self.layout.setContentsMargins(0, 0, 0, 3)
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

    def set_palette(self, palette: QPalette) -> None:
        self._palette, self._texts = palette, None
        text = palette.text().color()
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(faded(text, 0.5))
            self.getAxis(side).setTextPen(palette.placeholderText().color())
        self.level.setPen(pg.mkPen(faded(text, 0.7), style=Qt.PenStyle.DashLine))
        self.level.label.setColor(text)
        self.cursor_line.setPen(pg.mkPen(faded(text, 0.6)))

    def show_series(
        self,
        series: Sequence[Series],
        title: str,
        quantity: str,
        against: str,
        level: tuple[str, float] | None,
        iteration: int | None,
    ) -> None:
        """Plot the field `quantity` of the metrics against the field `against`."""
        self._name(title, "Iteration" if against == "iteration" else "Solver time (s)")
        points = [_points(each.history, against, quantity) for each in series]
        logarithmic = quantity != "snr" and all(
            (y >= 0).all() and (y > 0).any() for _, y in points if len(y)
        )

        def height(values: Array) -> Array:
            return np.log10(values.clip(1 / _LIMIT)) if logarithmic else values

        while len(self.lines) < len(series):
            self.lines.append(pg.PlotCurveItem(antialias=True))
            self.addItem(self.lines[-1])
        for line in self.lines[len(series) :]:
            line.clear()
        spots = []
        for line, each, (x, y) in zip(self.lines, series, points, strict=False):
            pen = pg.mkPen(
                each.colour if each.label else faded(each.colour, 0.3),
                width=1.6 if len(x) < 200 else 1,
            )
            if each.dashed:
                pen.setDashPattern([3, 5])
            line.setData(x, height(y), pen=pen)
            marked = [(each.end, each.colour)]
            if iteration and each.label and iteration <= len(each.history):
                marked.append((each.history[iteration - 1], self._palette.base().color()))
            for metrics, fill in marked:
                for at, value in zip(
                    *_points([metrics] if metrics else [], against, quantity), strict=True
                ):
                    spots.append(
                        {
                            "pos": (at, height(np.array(value))),
                            "size": 7,
                            "pen": each.colour,
                            "brush": fill,
                        }
                    )
        self._marks.setData(spots)

        heights = [height(y) for _, y in points if len(y)]
        self.level.setVisible(level is not None and level[1] > 0 and bool(heights))
        if level is not None and self.level.isVisible():
            heights.append(height(np.array([level[1]])))
            self.level.setValue(float(heights[-1][0]))
            self.level.label.setFormat(level[0])
        self.cursor_line.setVisible(iteration is not None and against == "iteration")
        self.cursor_line.setValue(iteration or 0)
        self.getAxis("left").blank = self.getAxis("bottom").blank = not heights
        self.getAxis("left").logarithmic = logarithmic
        self.getAxis("bottom").whole = against == "iteration"
        low, high = (
            min((y.min() for y in heights), default=0),
            max((y.max() for y in heights), default=1),
        )
        room = max(0.07 * (high - low), 1e-3 * max(abs(high), 1))
        right = max((x[-1] for x, _ in points if len(x)), default=1)
        self.setRange(xRange=(0, 1.04 * right), yRange=(low - room, high + room), padding=0)

    def draw_data(self, painter: QPainter) -> None:
        """Paint the axes, curves and marks in the scene's own units, for export.

        pyqtgraph scales its pens in a way that many SVG readers do not support.
        """
        box, to_scene = self.vb.sceneBoundingRect(), self.vb.childGroup.sceneTransform()
        text = self._palette.text().color()
        painter.setPen(QPen(text, 0.8))
        painter.drawPolyline([box.topLeft(), box.bottomLeft(), box.bottomRight()])
        if self.level.isVisibleTo(self.vb.childGroup):
            y = to_scene.map(QPointF(0, self.level.value())).y()
            painter.drawText(QPointF(box.left() + 6, y - 5), self.level.label.format)
            painter.setPen(QPen(text, 0.8, Qt.PenStyle.DashLine))
            painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
        for line in self.lines:
            if line.yData is not None:
                pen = QPen(line.opts["pen"])
                pen.setCosmetic(False)
                painter.strokePath(to_scene.map(line.getPath()), pen)
        for spot in self._marks.points():
            painter.setPen(QPen(spot.pen().color()))
            painter.setBrush(spot.brush())
            painter.drawEllipse(to_scene.map(spot.pos()), 3.5, 3.5)

    def _name(self, title: str, across: str) -> None:
        if self._texts != (title, across):  # laying text out again is slow
            self._texts = title, across
            size = f"{self.font().pointSize()}pt"
            self.setTitle(title, color=self._palette.text().color(), size=size, bold=True)
            self.titleLabel.setMaximumHeight(20)
            self.layout.setRowFixedHeight(0, 20)
            self.setLabel("bottom", across, color=self._palette.placeholderText().color().name())


def _points(history: Sequence[Metrics], against: str, quantity: str) -> tuple[Array, Array]:
    x = np.array([getattr(metrics, against) for metrics in history], float)
    y = np.array([getattr(metrics, quantity) for metrics in history], float)
    known = np.isfinite(y)
    return x[known], y[known].clip(-_LIMIT, _LIMIT)
