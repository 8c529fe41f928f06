"""How each pair of α and δ fares, as a coloured table."""

import math
from collections.abc import Sequence
from itertools import compress, product

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from iadmm_gui.study.display import SEQUENTIAL, ColourScale, colour_table
from iadmm_gui.study.snapshot import OUTCOMES
from iadmm_gui.study.sweep import MAP_ALPHAS, MAP_DELTAS, Trial
from iadmm_gui.widgets.colour_bar import ColourBar
from iadmm_gui.widgets.theme import themed_palette
from solver import StopReason

MARKS = {StopReason.RESIDUAL_ROSE: "↑", StopReason.MAX_ITERATIONS: "+", StopReason.DIVERGED: "×"}


class HeatMap(QWidget):
    """Brighter is better. `chosen` carries a cell's α and δ."""

    chosen = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.table = table = QTableWidget(len(MAP_ALPHAS), len(MAP_DELTAS))
        table.setAccessibleName("Map of α against δ")
        table.setHorizontalHeaderLabels([f"δ = {delta:g}" for delta in MAP_DELTAS])
        table.setVerticalHeaderLabels([f"α = {alpha:g}" for alpha in MAP_ALPHAS])
        for header in (table.horizontalHeader(), table.verticalHeader()):
            header.setMinimumSectionSize(12)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setTabKeyNavigation(False)
        for signal in (table.cellClicked, table.cellActivated):
            signal.connect(
                lambda line, column: self.chosen.emit(MAP_ALPHAS[line], MAP_DELTAS[column])
            )
        self._bar = ColourBar()
        self._shown: tuple[Sequence[Trial], Trial | None, bool] = [], None, False
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(table)
        layout.addWidget(self._bar)

    def figure(self) -> "HeatMap":
        """A copy on white, to export."""
        copy = HeatMap()
        copy.setPalette(themed_palette("light"))
        copy.resize(900, 340)
        copy.show_trials(*self._shown)
        return copy

    def draw(self, painter: QPainter) -> None:
        """Paint a `figure`: a plain grid, with its headings in the first row and column."""
        painter.fillRect(self.rect(), self.palette().base())
        width = (self.width() - self._bar.width()) / (len(MAP_DELTAS) + 1)
        height = self.height() / (len(MAP_ALPHAS) + 1)
        for line, column in product(range(-1, len(MAP_ALPHAS)), range(-1, len(MAP_DELTAS))):
            box = QRectF((column + 1) * width, (line + 1) * height, width - 1, height - 1)
            item = self.table.item(line, column)
            if min(line, column) < 0:
                item = self.table.horizontalHeaderItem(column) or self.table.verticalHeaderItem(
                    line
                )
            if item is not None:
                painter.fillRect(box, item.background())
                painter.setPen(item.foreground().color())
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, item.text())
        if not self._bar.isHidden():
            self._bar.resize(self._bar.width(), self.height())
            painter.translate(self.width() - self._bar.width(), 0)
            self._bar.draw(painter)

    def show_trials(self, trials: Sequence[Trial], best: Trial | None, by_snr: bool) -> None:
        self._shown = trials, best, by_snr
        self.table.clearContents()
        # Iterations span decades, and fewer is better.
        merits = [(t.kept.snr or 0) if by_snr else -math.log(t.kept.iteration) for t in trials]
        # Stopping soon for any reason but ε is no merit, so such cells stay grey.
        ranked = [by_snr or trial.reason is StopReason.EPSILON for trial in trials]
        counted = list(compress(merits, ranked))
        low, high = min(counted, default=0), max(counted, default=0)
        colours = colour_table(SEQUENTIAL)
        for trial, merit, coloured in zip(trials, merits, ranked, strict=True):
            figure = f"{trial.kept.snr:.1f}" if by_snr else str(trial.kept.iteration)
            item = QTableWidgetItem(
                f"{'★ ' * (trial is best)}{figure} {MARKS.get(trial.reason, '')}".strip()
            )
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            if coloured:
                shade = round(255 * (merit - low) / (high - low)) if high > low else 255
                item.setBackground(QColor(*colours[shade].tolist()))
                item.setForeground(QColor("black" if shade > 140 else "white"))
            else:
                item.setBackground(QColor(128, 128, 128, 60))
            quality = "" if trial.kept.snr is None else f", {trial.kept.snr:.2f} dB"
            item.setToolTip(f"{OUTCOMES[trial.reason]}: iterate {trial.kept.iteration}{quality}")
            line, column = (
                MAP_ALPHAS.index(trial.settings.alpha),
                MAP_DELTAS.index(trial.settings.delta),
            )
            self.table.setItem(line, column, item)
        ends = (low, (low + high) / 2, high)
        marks = tuple(f"{end:.1f} dB" if by_snr else f"{math.exp(-end):.0f}" for end in ends)
        self._bar.setVisible(high > low)
        self._bar.show_scale(ColourScale(low, high, SEQUENTIAL), marks)
