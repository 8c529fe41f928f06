"""What is drawn over a photograph: its selections, its blur map, and its kernels."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QLinearGradient, QPainter, QPen, QTransform

from iadmm_gui.study.slices import Cut, Sheet
from iadmm_gui.widgets.pictures.pixels import kernel_picture
from solver import Region
from solver.basics import Array, VaryingBlur
from solver.lab.colours import SEQUENTIAL, colour_table
from solver.pipeline import BlurMap

YELLOW = QColor("#FFD24A")
_OTHER, _SHADE = QColor(255, 255, 255, 200), QColor(0, 0, 0, 170)
_VEIL = QColor(128, 128, 128, 110)  # or the picture's own colours would pass for the map's
_TINT = 0.22  # the opacity of a selection
_OUTLINE_SIDE, _TICK_GAP, _KERNEL_SIDE, _HANDLE = 600, 34, 54, 7


@dataclass(frozen=True)
class Marks:
    """The overlays. The first of `selections` is the edited one; `trails` are clicked (x, y).

    `hatches` is whether to mark where the guard held back, and `tints` the selections. `slices`
    are a volume's three views, and the place that they cut through.
    """

    selections: tuple[Region, ...] = ()
    found: BlurMap | None = None
    grid: VaryingBlur | None = None
    trails: tuple[tuple[int, int], ...] = ()
    hatches: bool = True
    tints: bool = True
    slices: tuple[Sheet, Cut] | None = None

    @property
    def box(self) -> QRectF | None:
        """The edited selection, if it can be moved and resized."""
        return (
            box_of(self.selections[0]) if self.selections and not self.selections[0].mask else None
        )

    def draw(self, painter: QPainter, to_pane: QTransform, size: QSizeF, shown: QRectF) -> None:
        painter.save()
        painter.setClipRect(shown)
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        if self.found is not None:
            self._draw_map(painter, self.found, to_pane, shown)
        if self.grid is not None:
            _draw_grid(painter, self.grid, to_pane, size)
        for index, region in enumerate(self.selections if self.tints else ()):
            place = to_pane.mapRect(box_of(region))
            painter.drawImage(place, _mask_tint(region, is_edited=not index))
            if index and not region.mask:
                draw_box(painter, place, is_edited=False)
        if self.slices:
            _draw_slices(painter, *self.slices, to_pane)
        painter.setPen(QPen(YELLOW, 1.5))
        for point in self.trails:
            painter.drawEllipse(to_pane.map(QPointF(*point)), 16, 16)
        painter.restore()

    @cached_property
    def _widest(self) -> int:
        """A power of four, so that the legend's middle is a whole number."""
        assert self.found is not None
        return int(4 ** max(2, math.ceil(math.log(self.found.quantile(0.9), 4))))

    @cached_property
    def _tint(self) -> QImage:
        """The blur map's colours, which are fainter where the estimate is less certain."""
        found = self.found
        assert found is not None
        shades = (np.log(found.radius) / math.log(self._widest)).clip(0, 1)
        colours = colour_table(SEQUENTIAL)[(255 * shades).astype(int)]
        return _image(colours, np.interp(found.uncertainty, (0.2, 0.8), (0.8, 0.45)))

    def _draw_map(
        self, painter: QPainter, found: BlurMap, to_pane: QTransform, shown: QRectF
    ) -> None:
        rows, columns = found.radius.shape
        painter.fillRect(shown, _VEIL)
        painter.drawImage(
            to_pane.mapRect(QRectF(0, 0, columns * found.cell, rows * found.cell)), self._tint
        )
        painter.setPen(QPen(QColor("white"), 1.6))
        spans = (shown.left(), shown.right()), (shown.top(), shown.bottom())
        to_picture = to_pane.inverted()[0]
        for x, y in product(
            *(np.arange(start + _TICK_GAP / 2, stop, _TICK_GAP) for start, stop in spans)
        ):
            pixel = to_picture.map(middle := QPointF(x, y))
            if found.motion[cell := found.cell_at(pixel.y(), pixel.x())] > 0.6:
                turn = math.radians(found.angle[cell])
                arm = QPointF(math.cos(turn), -math.sin(turn)) * (_TICK_GAP / 4)
                painter.drawLine(middle - arm, middle + arm)

    def draw_legend(self, painter: QPainter, shown: QRectF) -> None:
        if self.found is None:
            return
        metrics, align = painter.fontMetrics(), Qt.AlignmentFlag
        caption = "Blur radius. Faint: unsure. Lines: motion."
        width, line = metrics.horizontalAdvance(caption) + 8, metrics.height()
        top = shown.top() + line + 26  # under the badges
        panel = QRectF(shown.center().x() - width / 2, top, width, 2 * line + 14)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_SHADE)
        painter.drawRoundedRect(panel.adjusted(-8, -4, 8, 4), 4, 4)
        bar = QRectF(panel.left(), panel.top() + line + 2, width, 10)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        for index, colour in enumerate(SEQUENTIAL):
            gradient.setColorAt(index / (len(SEQUENTIAL) - 1), QColor(*colour))
        painter.fillRect(bar, gradient)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QColor("white"))
        painter.drawText(panel, align.AlignTop | align.AlignHCenter, caption)
        labels = "sharp", f"{math.isqrt(self._widest)} px", f"{self._widest} px"
        for side, text in zip(
            (align.AlignLeft, align.AlignHCenter, align.AlignRight), labels, strict=True
        ):
            painter.drawText(panel, align.AlignBottom | side, text)


def box_of(region: Region) -> QRectF:
    return QRectF(region.left, region.top, region.width, region.height)


def draw_box(painter: QPainter, place: QRectF, *, is_edited: bool) -> None:
    colour = YELLOW if is_edited else _OTHER
    for pen in (QPen(QColor("black")), QPen(colour, 1, Qt.PenStyle.DashLine)):
        painter.setPen(pen)
        painter.drawRect(place.adjusted(0, 0, -1, -1))
    corners = place.topLeft(), place.topRight(), place.bottomLeft(), place.bottomRight()
    for corner in corners if is_edited else ():
        painter.fillRect(
            QRectF(corner - QPointF(_HANDLE, _HANDLE) / 2, QSizeF(_HANDLE, _HANDLE)), colour
        )


def _draw_slices(painter: QPainter, sheet: Sheet, cut: Cut, to_pane: QTransform) -> None:
    """Each view's name and frame, and ticks at its edges where the other two cut it."""
    for name, (top, left, height, width), (row, column) in sheet.views(cut.place):
        frame = to_pane.mapRect(QRectF(left, top, width, height))
        painter.setPen(_VEIL)
        painter.drawRect(frame)
        painter.setPen(YELLOW)
        painter.drawText(frame.adjusted(4, 1, 0, 0), name)
        if not cut.is_projected:
            x, y = to_pane.map(QPointF(column, row)).toTuple()
            for edge, length in ((frame.left(), _HANDLE), (frame.right(), -_HANDLE)):
                painter.drawLine(QPointF(edge, y), QPointF(edge + length, y))
            for edge, length in ((frame.top(), _HANDLE), (frame.bottom(), -_HANDLE)):
                painter.drawLine(QPointF(x, edge), QPointF(x, edge + length))


def _draw_grid(painter: QPainter, blur: VaryingBlur, to_pane: QTransform, size: QSizeF) -> None:
    shape = round(size.height()), round(size.width())
    places = list(product(np.arange(0.2, 1, 0.3), np.arange(0.1, 1, 0.2)))
    kernels = [blur.kernel_at(down, across, shape) for down, across in places]
    side = max(map(len, kernels))
    for (down, across), kernel in zip(places, kernels, strict=True):
        margins = [((side - len(kernel)) // 2,) * 2] * 2 + [(0, 0)] * (kernel.ndim - 2)
        picture = kernel_picture(
            np.pad(kernel, margins), _KERNEL_SIDE, painter.device().devicePixelRatioF()
        )
        middle = to_pane.map(QPointF(across * size.width(), down * size.height()))
        painter.drawPixmap(middle - QPointF(_KERNEL_SIDE, _KERNEL_SIDE) / 2, picture)


@lru_cache(16)
def _mask_tint(region: Region, *, is_edited: bool) -> QImage:
    scale = min(1, _OUTLINE_SIDE / max(region.width, region.height))
    size = max(1, round(scale * region.height)), max(1, round(scale * region.width))
    inside = np.pad(
        region.cover((region.top, region.left, region.height, region.width), size) > 0.5, 1
    )
    core = inside[2:, 1:-1] & inside[:-2, 1:-1] & inside[1:-1, 2:] & inside[1:-1, :-2]
    colour = (YELLOW if is_edited else _OTHER).toTuple()
    opacity = inside[1:-1, 1:-1] * np.where(core | (region.mask is None), _TINT, 0.8)
    return _image(np.broadcast_to(np.array(colour)[:3], (*size, 3)), opacity)


def _image(colours: Array, opacity: Array) -> QImage:
    pixels = np.dstack([colours, 255 * opacity]).astype(np.uint8, order="C")
    height, width = opacity.shape
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGBA8888).copy()
