"""A grid of linked panes, with a colour bar when they show maps."""

import math
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QFontMetrics, QPalette, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.widgets.colour_bar import ColourBar
from iadmm_gui.widgets.pictures.canvas import Exhibit
from iadmm_gui.widgets.pictures.marks import Marks
from iadmm_gui.widgets.pictures.pane import Pane, Tool
from iadmm_gui.widgets.pictures.viewport import Viewport
from solver.lab.colours import ColourScale

_GAP = 6
_CAPTION_WIDTH = 130
_ROW_COST = 0.9


class _Grid(NamedTuple):
    rows: int
    columns: int
    across: int
    down: int
    title_lines: int
    caption: int
    scale: float


class Gallery(QWidget):
    box_drawn = Signal(QRectF)
    box_changed = Signal(QRectF)
    point_picked = Signal(QPointF)
    stroke_drawn = Signal(object, float)
    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setMinimumHeight(150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.viewport = Viewport(self)
        self.viewport.changed.connect(self.moved)
        self.panes = [Pane(self.viewport) for _ in range(MAX_RUNS + 2)]
        self.count = 1
        self.scale: ColourScale | None = None
        for pane in self.panes:
            pane.setParent(self)
            pane.box_drawn.connect(self.box_drawn)
            pane.box_changed.connect(self.box_changed)
            pane.stroke_drawn.connect(self.stroke_drawn)
            pane.point_picked.connect(self.point_picked)
        self.picture: Layer | None = None
        self._bar = ColourBar()
        self._bar.setParent(self)
        self._arrangement: object = None

    def show_exhibits(self, exhibits: list[tuple[Exhibit, ...]], scale: ColourScale | None) -> None:
        self.count, self.scale = len(exhibits), scale
        for index, pane in enumerate(self.panes):
            pane.show_exhibits(exhibits[index] if index < self.count else ())
            pane.setVisible(index < self.count)
        self._bar.setVisible(scale is not None)
        if scale is not None:
            self._bar.show_scale(scale)
        self._arrange()

    def set_tool(self, tool: Tool | None, marks: Marks, brush: float) -> None:
        for pane in self.panes:
            if (pane.tool, pane.marks, pane.brush) != (tool, marks, brush):
                pane.tool, pane.marks, pane.box, pane.brush = tool, marks, marks.box, brush
                pane.update()

    def set_badges(self, badges: bool) -> None:
        for pane in self.panes:
            pane.badges = badges
        # White round a photograph would dazzle.
        self.setBackgroundRole(QPalette.ColorRole.Mid if badges else QPalette.ColorRole.Base)
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def height_for(self, room: int) -> int:
        """As much of the `room` as the pictures can fill."""
        grid = self._best_grid(room)
        picture = math.ceil(grid.scale * self.viewport.size.height())
        return min(room, grid.rows * (picture + grid.caption + _GAP) - _GAP + self._edge)

    @property
    def _edge(self) -> int:
        return 0 if self.panes[0].badges else _GAP

    def _best_grid(self, height: int) -> _Grid:
        """Rows are as even as they can be. One more must make the pictures clearly larger."""
        image, count, bold = self.viewport.size, self.count, self.font()
        bold.setBold(True)
        titles = [each.title for pane in self.panes for each in pane.exhibits]
        widest = max(map(QFontMetrics(bold).horizontalAdvance, titles), default=0)
        width = (
            self.width() + _GAP - 2 * self._edge - (not self._bar.isHidden()) * self._bar.width()
        )
        grids = []
        for columns in range(count, 0, -1):
            rows = math.ceil(count / columns)
            if columns == math.ceil(count / rows):
                across = width // columns - _GAP
                down = (height + _GAP - self._edge) // rows - _GAP
                lines = 1 + (0.9 * widest > across)
                caption = bool(self._edge) * ((1 + lines) * self.fontMetrics().height() + 6)
                scale = min(across / image.width(), (down - caption) / image.height())
                grids.append(_Grid(rows, columns, across, down, lines, caption, scale))
        return max(
            grids, key=lambda x: x.scale * min(1, x.across / _CAPTION_WIDTH) * _ROW_COST**x.rows
        )

    def _arrange(self) -> None:
        grid, edge = self._best_grid(self.height()), self._edge
        if self._arrangement == (arrangement := (grid, self.count)):
            return
        self._arrangement = arrangement
        for index, pane in enumerate(self.panes[: self.count]):
            line, column = divmod(index, grid.columns)
            gaps = max(0, (line + 1) * grid.columns - self.count)  # a short last row is centred
            left = edge + round((column + gaps / 2) * (grid.across + _GAP))
            pane.title_lines = grid.title_lines
            pane.setGeometry(left, edge + line * (grid.down + _GAP), grid.across, grid.down)
        right, bar = self.width() - self._bar.width(), self._bar
        bar.setGeometry(right, grid.caption, bar.width(), self.height() - grid.caption)
        self.moved.emit()
