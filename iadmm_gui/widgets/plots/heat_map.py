"""How each pair of α and δ fares, as a coloured table."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from iadmm_gui.study.display import colour_table
from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.sweep import MAP_ALPHAS, MAP_DELTAS, Measure, map_cells
from iadmm_gui.study.snapshot import OUTCOMES
from iadmm_gui.widgets.colour_bar import ColourBar


class HeatMap(QWidget):
    """Brighter is better. `chosen` carries a cell's α and δ."""

    chosen = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.table = table = QTableWidget(len(MAP_ALPHAS), len(MAP_DELTAS))
        table.setAccessibleName("Map of α against δ")
        table.setHorizontalHeaderLabels([f"δ={delta:g}" for delta in MAP_DELTAS])
        table.setVerticalHeaderLabels([f"α={alpha:g}" for alpha in MAP_ALPHAS])
        for header in (table.horizontalHeader(), table.verticalHeader()):
            header.setMinimumSectionSize(8)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideNone)
        table.setTabKeyNavigation(False)
        for signal in (table.cellClicked, table.cellActivated):
            signal.connect(
                lambda line, column: self.chosen.emit(MAP_ALPHAS[line], MAP_DELTAS[column])
            )
        self._bar = ColourBar()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(table)
        layout.addWidget(self._bar)

    def show_record(self, record: Record | None, measure: Measure) -> None:
        self.table.clearContents()
        self._bar.setVisible(record is not None)
        if record is None:
            return
        cells, scale, marks = map_cells(record, measure)
        colours = colour_table(scale.colours)
        for cell in cells:
            item, kept, settings = QTableWidgetItem(cell.text), cell.entry.kept, cell.entry.settings
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            if cell.shade is None:
                item.setBackground(QColor(128, 128, 128, 60))
            else:
                item.setBackground(QColor(*colours[round(255 * cell.shade)].tolist()))
                item.setForeground(QColor("black" if cell.shade > 0.55 else "white"))
            quality = "" if kept.snr is None else f", {kept.snr:.2f} dB"
            item.setToolTip(
                f"{OUTCOMES[cell.entry.state.reason]}: iterate {kept.iteration}{quality}"
            )
            self.table.setItem(
                MAP_ALPHAS.index(settings.alpha), MAP_DELTAS.index(settings.delta), item
            )
        self._bar.setVisible(scale.high > scale.low)
        self._bar.show_scale(scale, tuple(mark + " dB" * (measure == "snr") for mark in marks))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Smaller type, rather than cells that are cut short."""
        font, metrics = self.font(), self.fontMetrics()
        across = (self.width() - self._bar.width()) / (len(MAP_DELTAS) + 1)
        down = self.height() / (len(MAP_ALPHAS) + 1.5)
        share = min(1, across / metrics.horizontalAdvance("δ=0.001  "), down / metrics.height())
        font.setPointSizeF(font.pointSizeF() * max(share, 0.7))
        for widget in (self.table, self.table.horizontalHeader(), self.table.verticalHeader()):
            widget.setFont(font)
