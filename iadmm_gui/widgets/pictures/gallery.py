"""A grid of linked panes, with a colour bar when they show maps."""

import math

from PySide6.QtCore import QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPalette, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from iadmm_gui.study.display import ColourScale, Layer
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.widgets.colour_bar import ColourBar
from iadmm_gui.widgets.pictures.canvas import Exhibit
from iadmm_gui.widgets.pictures.navigator import Navigator
from iadmm_gui.widgets.pictures.pane import Pane, Tool
from iadmm_gui.widgets.pictures.viewport import Viewport
from iadmm_gui.widgets.theme import themed_palette

_GAP = 6
_CAPTION_WIDTH = 130
_FIGURE_SIDE = 512


class Gallery(QWidget):
    box_drawn = Signal(QRectF)
    point_picked = Signal(QPointF)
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
        self._scale: ColourScale | None = None
        for pane in self.panes:
            pane.setParent(self)
            pane.box_drawn.connect(self.box_drawn)
            pane.point_picked.connect(self.point_picked)
        self.picture: Layer | None = None
        self.navigator = Navigator(self, self.viewport)
        self.moved.connect(self._show_navigator)
        self._bar = ColourBar()
        self._bar.setParent(self)
        self._arrangement: object = None

    def show_exhibits(self, exhibits: list[tuple[Exhibit, ...]], scale: ColourScale | None) -> None:
        self.count, self._scale = len(exhibits), scale
        for index, pane in enumerate(self.panes):
            pane.show_exhibits(exhibits[index] if index < self.count else ())
            pane.setVisible(index < self.count)
        self._bar.setVisible(scale is not None)
        if scale is not None:
            self._bar.show_scale(scale)
        self._arrange()

    def set_tool(self, tool: Tool | None, box: QRectF | None) -> None:
        for pane in self.panes:
            if (pane.tool, pane.box) != (tool, box):
                pane.tool, pane.box = tool, box
                pane.update()

    def set_badges(self, badges: bool) -> None:
        for pane in self.panes:
            pane.badges = badges
        # White round a photograph would dazzle.
        self.setBackgroundRole(QPalette.ColorRole.Mid if badges else QPalette.ColorRole.Base)
        self._arrange()

    def figure(self) -> "Gallery":
        """A copy on white to export: the same view if zoomed, or else with room for each image."""
        copy, image = Gallery(), self.viewport.size
        copy.setPalette(themed_palette("light"))
        copy.viewport.reset(image, self.viewport.zoom)
        copy.viewport.look_at(self.viewport.centre)
        copy.panes[0].wipe = self.panes[0].wipe
        copy.resize(self.size())
        if self.viewport.zoom is None:
            pane = image.scaled(
                _FIGURE_SIDE, _FIGURE_SIDE, Qt.AspectRatioMode.KeepAspectRatio
            ).toSize()
            rows = math.ceil(self.count / 4)
            width = math.ceil(self.count / rows) * (max(pane.width(), _CAPTION_WIDTH) + _GAP)
            height = rows * (pane.height() + self.panes[0].caption_height + _GAP)
            copy.resize(width + _GAP + (self._bar.width() if self._scale else 0), height + _GAP)
        copy.show_exhibits([pane.exhibits for pane in self.panes[: self.count]], self._scale)
        return copy

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), self.palette().base())
        parts: list[Pane | ColourBar] = [*self.panes, self._bar]
        for part in parts:
            if not part.isHidden():
                painter.translate(part.pos())
                part.draw(painter)
                painter.translate(-part.pos())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _show_navigator(self) -> None:
        layer = self.picture if self.panes[0].badges else None
        self.navigator.follow(layer, self.panes[0].area, self.size())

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
