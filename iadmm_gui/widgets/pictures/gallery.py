"""A grid of linked panes, with a colour bar when they show maps."""

import math

from PySide6.QtCore import QPointF, QRect, QRectF, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from iadmm_gui.study.display import ColourScale, Layer
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.widgets.colour_bar import ColourBar
from iadmm_gui.widgets.pictures.canvas import Exhibit
from iadmm_gui.widgets.pictures.marks import Marks
from iadmm_gui.widgets.pictures.pane import Pane, Tool
from iadmm_gui.widgets.pictures.viewport import Viewport

_GAP = 6
_CAPTION_WIDTH = 130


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

    def _arrange(self) -> None:
        """Use the number of columns that shows the images largest."""
        image, count = self.viewport.size, self.count
        caption = self.panes[0].caption_height
        edge = _GAP if caption else 0
        width = self.width() + _GAP - 2 * edge - (0 if self._bar.isHidden() else self._bar.width())
        height = self.height() + _GAP - 2 * edge
        if self._arrangement == (arrangement := (count, width, height, image, caption)):
            return
        self._arrangement = arrangement

        def cell(columns: int) -> tuple[int, int]:
            return width // columns - _GAP, height // math.ceil(count / columns) - _GAP

        def scale(columns: int) -> float:
            across, down = cell(columns)
            fitting = min(across / image.width(), (down - caption) / image.height())
            return fitting * min(1, across / _CAPTION_WIDTH)

        columns = max(range(count, 0, -1), key=scale)
        across, down = cell(columns)
        for index, pane in enumerate(self.panes[:count]):
            line, column = divmod(index, columns)
            pane.setGeometry(
                QRect(edge + column * (across + _GAP), edge + line * (down + _GAP), across, down)
            )
        self._bar.setGeometry(width + edge, caption, self._bar.width(), height - caption)
        self.moved.emit()
