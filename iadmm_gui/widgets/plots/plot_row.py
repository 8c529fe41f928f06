"""A row of plots under one legend."""

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from iadmm_gui.widgets.basic import tooltip
from iadmm_gui.widgets.plots.legend import Legend
from iadmm_gui.widgets.plots.plot import Plot
from solver.lab.chart import Chart


class Plots(QWidget):
    """`chart` has every quantity, of which only the `enlarged` one is drawn, if there is one.

    Dragging in a plot against iterations emits `scrubbed`. A double click emits `zoomed`, with the
    quantity to enlarge or None. The wheel zooms one plot, and dragging then pans it.
    """

    scrubbed = Signal(int)
    zoomed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.legend, self.view = Legend(), pg.GraphicsLayoutWidget()
        self.view.setAccessibleName("Plots")
        self.view.setToolTip(
            tooltip("The wheel zooms. A double click enlarges a plot, or goes back.")
        )
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setMinimumHeight(135)
        self.view.ci.setContentsMargins(4, 0, 10, 0)
        self.view.ci.setSpacing(6)
        self.view.viewport().installEventFilter(self)
        self.plots: list[Plot] = []
        self.chart = Chart((), (), {})
        self.enlarged: str | None = None
        self._count, self._pointer = 0, QPointF()
        self._iteration: int | None = None
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.legend)
        column.addWidget(self.view, 1)
        self._restyle()

    def show_chart(self, chart: Chart, iteration: int | None = None) -> None:
        self.chart, self._iteration = chart, iteration
        chart = chart.only(self.enlarged)
        if self._count != len(chart.quantities):
            self._count = len(chart.quantities)
            while len(self.plots) < self._count:  # made only now, since each delays the launch
                self.plots.append(plot := Plot())
                plot.set_palette(self.palette())
            self.view.ci.clear()
            for column, plot in enumerate(self.plots[: self._count]):
                self.view.ci.addItem(plot, 0, column)
        for plot, quantity in zip(self.plots, chart.quantities, strict=False):
            plot.show_quantity(chart, quantity, iteration)
        self.legend.show_chart(chart)
        self.view.scene().prepareForPaint()  # left until the paint, this would ask for a second one

    def enlarge(self, quantity: str | None) -> None:
        self.enlarged = quantity
        self.show_chart(self.chart, self._iteration)

    def unzoom(self) -> None:
        for plot in self.plots:
            plot.show_part(None)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._restyle()

    def eventFilter(self, watched: object, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent | QWheelEvent):
            return False
        point, kinds = self.view.mapToScene(event.position().toPoint()), QEvent.Type
        last, self._pointer = self._pointer, point
        shown = zip(self.plots, self.chart.only(self.enlarged).quantities, strict=False)
        for plot, quantity in shown:
            if not plot.sceneBoundingRect().contains(point):
                continue
            at = plot.vb.mapSceneToView(point)
            # Only a drag scrubs, or the first click of a double one would move the runs back.
            is_drag = event.type() == kinds.MouseMove and event.buttons()
            if isinstance(event, QWheelEvent):
                plot.magnify(1.25 ** (event.angleDelta().y() / 120), at)
            elif event.type() == kinds.MouseButtonDblClick and plot.zoom:
                plot.show_part(None)
            elif event.type() == kinds.MouseButtonDblClick:
                self.zoomed.emit(None if self.enlarged == quantity else quantity)
            elif is_drag and plot.zoom:
                plot.show_part(plot.zoom.translated(plot.vb.mapSceneToView(last) - at))
            elif is_drag and self.chart.across == "iteration":
                self.scrubbed.emit(
                    max(1, round(10 ** at.x() if self.chart.is_log_across else at.x()))
                )
        return True

    def _restyle(self) -> None:
        self.view.setBackground(self.palette().base().color())
        for plot in self.plots:
            plot.set_palette(self.palette())
        self.show_chart(self.chart, self._iteration)
