"""A row of plots under one legend."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication, QEvent, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from iadmm_gui.widgets.plots.plot import Plot, Series
from iadmm_gui.widgets.theme import themed_palette

_TITLES = {
    "objective": "Objective",
    "auxiliary": "F (split model)",
    "error": "Error",
    "snr": "SNR (dB)",
    "misfit": "Data misfit",
    "residual": "Residual",
}


class Plots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Dragging in a plot against iterations emits `scrubbed`."""

    scrubbed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Plots")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(150)
        self.ci.setContentsMargins(4, 0, 10, 0)
        self.ci.setSpacing(0)
        self.legend = self.addLabel(row=0, col=0, justify="left")
        self._row = self.addLayout(row=1, col=0)
        self._row.setContentsMargins(0, 0, 0, 0)
        self.plots = [Plot() for _ in range(4)]
        self._count = 0
        self._legend_text = ""
        self._shown: tuple[Any, ...] | None = None
        self._by_iteration = True
        self._restyle()

    def show_series(
        self,
        series: Sequence[Series],
        quantities: Sequence[str],
        levels: Mapping[str, tuple[str, float]],
        against: str = "iteration",
        iteration: int | None = None,
    ) -> None:
        self._shown = series, quantities, levels, against, iteration
        self._by_iteration = against == "iteration"
        if self._count != len(quantities):
            self._count = len(quantities)
            self._row.clear()
            for column, plot in enumerate(self.plots[: self._count]):
                self._row.addItem(plot, 0, column)
        for plot, quantity in zip(self.plots, quantities, strict=False):
            plot.show_series(
                series, _TITLES[quantity], quantity, against, levels.get(quantity), iteration
            )
        self._show_legend(series)
        self.scene().prepareForPaint()  # left until the paint, this would ask for a second one

    def figure(self) -> "Plots":
        """A taller copy on white, without the faint curves, to export."""
        copy = Plots()
        copy.setPalette(themed_palette("light"))
        copy.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        copy.resize(1200, 340)
        copy.show()
        if self._shown is not None:
            series, *rest = self._shown
            copy.show_series([each for each in series if each.label], *rest)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        copy.grab()  # the axes only settle their widths by painting
        QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        return copy

    def draw(self, painter: QPainter) -> None:
        """Paint a `figure`, which is then of no further use."""
        painter.fillRect(self.rect(), self.palette().base())
        for plot in self.plots:
            plot.vb.childGroup.hide()
        self.scene().render(painter, QRectF(self.rect()), self.sceneRect())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for plot in self.plots[: self._count]:
            painter.save()
            plot.draw_data(painter)
            painter.restore()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "_by_iteration"):
            self._restyle()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton and self._by_iteration:
            point = self.mapToScene(event.position().toPoint())
            for plot in self.plots[: self._count]:
                if plot.sceneBoundingRect().contains(point):
                    self.scrubbed.emit(max(1, round(plot.vb.mapSceneToView(point).x())))

    def _show_legend(self, series: Sequence[Series]) -> None:
        entries = [
            f'<span style="color:{each.colour.name()}">{"╍" if each.dashed else "━"}</span>&nbsp;'
            + html.escape(each.label[:40]).replace(" ", "&nbsp;")
            for each in series
            if each.label
        ]
        notes = "●&nbsp;stopped" + (
            "" if len(entries) == len(series) else " &nbsp; faint:&nbsp;before"
        )
        quiet = self.palette().placeholderText().color().name()
        text = " &nbsp; ".join(
            [*entries, f'<span style="color:{quiet}">{notes}</span>'] if entries else []
        )
        if (wanted := f"{text}{self.width()}") != self._legend_text:
            self._legend_text = wanted
            self.legend.item.setTextWidth(self.width() - 20)
            self.legend.setText(text, color=self.palette().text().color())

    def resizeEvent(self, event: QEvent) -> None:
        # The legend first: until it wraps, it holds the plots at their old width.
        if shown := self.__dict__.get("_shown"):
            self._show_legend(shown[0])
            self.ci.layout.activate()
        super().resizeEvent(event)

    def _restyle(self) -> None:
        self.setBackground(self.palette().base().color())
        self._legend_text = ""
        for plot in self.plots:
            plot.set_palette(self.palette())
        if self._shown is not None:
            self.show_series(*self._shown)
