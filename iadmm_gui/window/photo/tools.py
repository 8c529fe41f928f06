"""Pointing at the photograph: dragging a region, and clicking a light trail."""

from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF

from iadmm_gui.widgets.pictures.pane import Tool
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finding import BlurFinder
from solver import Region
from solver.pipeline import LEAST_SIDE

_PROMPTS = {
    "region": "Drag a box round what is blurred. Esc cancels.",
    "trail": "Click a light trail that stands alone and is not burnt out. Esc cancels.",
}


class Tools:
    def __init__(self, context: Context, finder: BlurFinder) -> None:
        self._session, self._finder = context.session, finder
        self._gallery, self._banner = context.workspace.comparison.gallery, context.workspace.banner
        self._buttons = context.workspace.panel.photo.buttons
        self.tool: Tool | None = None
        self._gallery.box_drawn.connect(self._use_box)
        self._gallery.point_picked.connect(self._use_point)
        context.session.opened.connect(self.put_down)
        context.session.changed.connect(self._refresh)

    def toggle_trail(self) -> None:
        self._take(None if self.tool == "trail" else "trail")

    def toggle_region(self) -> None:
        if self._session.study.region is None:
            self._take(None if self.tool == "region" else "region")
        else:
            self._set_region(None)

    def put_down(self) -> None:
        self._take(None)

    def _take(self, tool: Tool | None) -> None:
        if tool or self.tool:
            self._banner.say(_PROMPTS[tool] if tool else "")
        self.tool = tool
        self._session.changed.emit()

    def _use_box(self, drawn: QRectF) -> None:
        box = drawn.toRect()
        if min(box.width(), box.height()) < LEAST_SIDE:
            self._refresh()
            self._banner.say(f"Drag a larger box: at least {LEAST_SIDE} pixels a side.")
        else:
            self._gallery.panes[0].wipe_through(drawn.center())
            self._set_region(Region(box.left(), box.top(), box.width(), box.height()))

    def _use_point(self, point: QPointF) -> None:
        self.put_down()
        self._finder.use_trail(int(point.y()), int(point.x()))

    def _set_region(self, region: Region | None) -> None:
        """A blur that was found is found again for the new part. The user's own is kept."""
        document, study = self._session.document, self._session.study
        is_found = study.blur is None or (document.finding and document.finding.blur == study.blur)
        self.put_down()
        if is_found:
            study, document.finding = study.with_finding(None, document.finding), None
        self._session.edit(lambda _: replace(study, region=region))
        if is_found:
            self._finder.find()

    def _refresh(self) -> None:
        study = self._session.study
        if study.mode != "restore":
            self.tool = None
        region = study.region
        box = QRectF(region.left, region.top, region.width, region.height) if region else None
        self._gallery.set_tool(self.tool, box)
        self._buttons["trail"].setChecked(self.tool == "trail")
        self._buttons["region"].setChecked(self.tool == "region" or region is not None)
