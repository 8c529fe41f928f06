"""An upright colour bar with its values."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from solver.lab.colours import ColourScale

_BAR_WIDTH = 14


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._scale: ColourScale | None = None
        self._marks: tuple[str, ...] = ()
        self.setAccessibleName("Colour scale")
        self.setFixedWidth(_BAR_WIDTH + self.fontMetrics().horizontalAdvance("−0.00088") + 12)

    def show_scale(self, scale: ColourScale, marks: tuple[str, ...] = ()) -> None:
        """`marks` label the bar evenly from the bottom up; by default, with the scale's values."""
        values = (scale.low, (scale.low + scale.high) / 2, scale.high)
        self._scale = scale
        self._marks = marks or tuple(f"{value:.3g}".replace("-", "−") for value in values)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._draw(painter)

    def _draw(self, painter: QPainter) -> None:
        if self._scale is None:
            return
        line, colours = self.fontMetrics().height(), self._scale.colours
        bar = QRectF(4, line, _BAR_WIDTH, self.height() - 2 * line)
        gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
        for index, colour in enumerate(colours):
            gradient.setColorAt(index / (len(colours) - 1), QColor(*colour))
        painter.fillRect(bar, gradient)
        painter.setFont(self.font())
        painter.setPen(self.palette().text().color())
        for index, mark in enumerate(self._marks):
            y = bar.bottom() - bar.height() * index / (len(self._marks) - 1)
            painter.drawLine(QPointF(bar.right(), y), QPointF(bar.right() + 3, y))
            box = QRectF(bar.right() + 6, y - line / 2, self.width(), line)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, mark)
