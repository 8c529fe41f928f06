"""The key to a row of plots. Its entries wrap onto as many lines as they need."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from iadmm_gui.widgets.theme import line_pen, marker_path, warning_colour
from solver.lab.chart import Chart, Style

_SAMPLE, _GAP, _MARGIN = 34, 14, 6
_MOST_LETTERS = 40


class Legend(QWidget):
    """`entries` are (style, text). Those without a style are remarks."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[tuple[Style | None, str]] = []
        self._places: list[QRectF] = []
        self._warning = ""

    def show_chart(self, chart: Chart) -> None:
        entries: list[tuple[Style | None, str]] = [
            (each.style, " ".join(each.label.split())[:_MOST_LETTERS])
            for each in chart.series
            if each.label
        ]
        faint = [f"faint: {chart.faint}"] * (0 < len(entries) < len(chart.series))
        reason = "objectives not comparable" if chart.has_objectives else "no objective"
        self._warning = reason if chart.warning else ""
        self.setToolTip(chart.warning)
        entries += [(None, text) for text in filter(None, [*faint, self._warning])]
        if entries != self.entries:
            self.entries = entries
            self.setAccessibleName("Key: " + ", ".join(text for _, text in entries))
            self._lay_out()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        palette = self.palette()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), palette.base())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for (style, text), place in zip(self.entries, self._places, strict=True):
                colour = (
                    warning_colour(palette)
                    if text == self._warning
                    else palette.placeholderText().color()
                )
                if style is not None:
                    colour, y, end = (
                        palette.text().color(),
                        place.center().y(),
                        place.left() + _SAMPLE - 8,
                    )
                    painter.setPen(pen := line_pen(style, 1.6 * self.devicePixelRatioF()))
                    painter.drawLine(QPointF(place.left(), y), QPointF(end, y))
                    painter.fillPath(marker_path(style, 8).translated(end, y), pen.color())
                painter.setPen(colour)
                painter.drawText(
                    place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text
                )

    def _lay_out(self) -> None:
        metrics, left, top = self.fontMetrics(), _MARGIN, 2
        self._places = []
        for style, text in self.entries:
            width = metrics.horizontalAdvance(text) + _SAMPLE * (style is not None) + 1
            if left > _MARGIN and left + width > self.width():
                left, top = _MARGIN, top + metrics.height()
            self._places.append(QRectF(left, top, width, metrics.height()))
            left += width + _GAP
        self.setFixedHeight(top + metrics.height() + 1)
        self.update()
