"""Pointing at the photograph: selecting what to sharpen, and clicking light trails."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF

from iadmm_gui.study.brush import brushed
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.controls.photo_panel import PhotoPanel
from iadmm_gui.widgets.pictures.gallery import Gallery
from iadmm_gui.widgets.pictures.marks import Marks
from iadmm_gui.widgets.pictures.pane import Tool
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.photo.mapping import Mapper
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from solver import InputError, MappedBlur, PathBlur, Region
from solver.pipeline import LEAST_SIDE, BlurMap

_PROMPTS = {
    "region": "Drag a box round what is blurred. Esc cancels.",
    "brush": "Paint over what is blurred, and keep off what is sharp. Esc ends.",
    "eraser": "Paint over what should stay as it is. Esc ends.",
    "alike": "Click what is blurred. Esc cancels.",
    "trail": "Click a light trail that stands alone and is not saturated. If the camera rolled, "
    "click more, far apart. Esc ends.",
}


class Tools:
    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        finder: BlurFinder,
        mapper: Mapper,
        panel: PhotoPanel,
        gallery: Gallery,
        banner: Banner,
    ) -> None:
        self._photos, self._session, self._finder, self._mapper = photos, session, finder, mapper
        self._panel, self._gallery, self._banner = panel, gallery, banner
        self.tool: Tool | None = None
        self._is_selecting = self._begins_anew = False
        self._uncovered: str | None = None
        self._brush, self._trails = 48, tuple[tuple[int, int], ...]()
        self._gallery.box_drawn.connect(lambda box: self._use_box(box, is_new=True))
        self._gallery.box_changed.connect(lambda box: self._use_box(box, is_new=False))
        self._gallery.stroke_drawn.connect(self._use_stroke)
        self._gallery.point_picked.connect(self._use_point)
        self._panel.selection.brush.edited.connect(self._set_brush)
        for box in (panel.look.outlines, panel.selection.shows_mask):
            box.clicked.connect(lambda: self._refresh())
        session.shown.connect(self._leave)
        session.changed.connect(self._refresh)

    @property
    def _edit(self) -> PhotoEdit:
        return self._photos.current.study

    @property
    def scope(self) -> str:
        study, finding = self._edit, self._photos.current.finding
        if study.region or self._is_selecting:
            return "selection"
        is_chosen = study.blur == MappedBlur() and not (finding and finding.blur == study.blur)
        return "everything" if is_chosen else "automatic"

    def sharpen_automatically(self) -> None:
        """Turn to the whole photograph, and its own blur. The selections stay."""
        document = self._photos.current
        whole, found = self._edit.editing_whole(), document.whole_finding
        if whole.blur == MappedBlur() and not (found and found.blur == whole.blur):
            whole = whole.with_finding(found, found)
        self._leave()
        document.awaits_search = whole.edited_blur is None and found is None
        self._photos.edit(lambda _: whole)

    def sharpen_everything(self) -> None:
        document = self._photos.current
        last, document.awaits_search = document.whole_finding, False
        self._leave()
        whole = self._edit.editing_whole().with_finding(None, last)
        self._photos.edit(lambda _: whole.with_found_blur(MappedBlur()))

    def sharpen_selection(self) -> None:
        self._take(None if self._edit.selections else "region")
        self._turn_to_a_selection()

    def toggle_mask(self) -> None:
        self._panel.selection.shows_mask.click()

    def toggle(self, tool: Tool) -> None:
        self._take(None if self.tool == tool else tool)
        if self._is_selecting:
            self._turn_to_a_selection()

    def put_down(self) -> None:
        self._take(None)

    def begin_selection(self) -> None:
        self._take("brush")
        self._begins_anew = True

    def edit_selection(self, index: int = 0) -> None:
        self._photos.edit(lambda study: study.editing(index))

    def remove_selection(self) -> None:
        if not self._edit.others:
            self._leave()
        document, after = self._photos.current, self._edit.without_selection()
        document.awaits_search = not (after.region or after.has_blur or document.whole_finding)
        self._photos.edit(lambda _: after)

    def _turn_to_a_selection(self) -> None:
        if self._edit.region is None and self._edit.others:
            self.edit_selection(len(self._edit.others) - 1)

    def _leave(self) -> None:
        self._is_selecting = False
        self.put_down()

    def _take(self, tool: Tool | None) -> None:
        if tool or self.tool:
            self._banner.say(_PROMPTS[tool] if tool else "")
        self.tool, self._trails, self._begins_anew = tool, (), False
        self._is_selecting = tool not in (None, "trail")
        self._session.changed.emit()

    def _set_brush(self, width: int) -> None:
        self._brush = min(max(width, 2), 1000)
        self._refresh()

    def _use_box(self, drawn: QRectF, *, is_new: bool) -> None:
        box = drawn.toRect().intersected(QRectF(QPointF(), self._gallery.viewport.size).toRect())
        if min(box.width(), box.height()) < LEAST_SIDE:
            self._banner.say(f"Drag a larger box: at least {LEAST_SIDE} pixels a side.")
            return
        place = box.left(), box.top(), box.width(), box.height()
        self.put_down()
        if is_new or (last := self._edit.region) is None:
            self._gallery.panes[0].wipe_through(drawn.center())
            self._select(lambda study: study.with_selection(Region(*place)))
        else:
            region = Region(*place, last.everywhere, None, last.strength)
            self._select(lambda study: replace(study, region=region))

    def _use_stroke(self, points: list[QPointF], width: float) -> None:
        erases = self.tool == "eraser"
        last = None if self._begins_anew else self._edit.region
        stroke, shape = (
            [(each.x(), each.y()) for each in points],
            self._photos.source.picture.pixels.shape,
        )
        try:
            region = brushed(last, stroke, width, shape, erases=erases)
        except InputError as error:
            self._banner.say(explain(error))
            return
        if region is not None:
            self._begins_anew = False
            self._select(lambda x: replace(x, region=region) if last else x.with_selection(region))
        elif last is not None:
            self.remove_selection()

    def _use_point(self, point: QPointF) -> None:
        row, column = int(point.y()), int(point.x())

        def select_alike(found: BlurMap) -> None:
            self._select(
                lambda study: study.with_selection(
                    Region.of_mask(found.alike(row, column), found.shape, found.cell)
                )
            )

        def keep_trail() -> None:
            self._trails = trails if self.tool == "trail" else ()

        if self.tool == "trail":
            trails = (*self._trails, (row, column))
            self._finder.use_trails(trails, keep_trail)
        elif self.tool == "alike":
            self.put_down()
            self._mapper.when_read(select_alike)
        elif self._photos.is_shown and self._edit.region:
            others = enumerate(self._edit.others)
            hits = [n for n, each in others if each.region.cover((row, column, 1, 1), (1, 1)) > 0.5]
            if hits:
                self.edit_selection(hits[-1])

    def _select(self, edit: Callable[[PhotoEdit], PhotoEdit]) -> None:
        """Change the selection. An estimated blur is estimated again; one set by hand is kept."""
        before, finding = self._edit, self._photos.current.finding
        try:
            study = edit(before)
        except InputError as error:
            self._banner.say(explain(error))
            return
        was_found = finding is not None and finding.blur == study.edited_blur
        is_for_whole = before.region is None and isinstance(study.blur, MappedBlur | PathBlur)
        searches = study.edited_blur is None or was_found or is_for_whole
        self._photos.current.awaits_search = searches
        self._photos.edit(lambda _: study.with_finding(None, finding) if searches else study)

    def _refresh(self) -> None:
        if not self._photos.is_shown:
            self._gallery.set_tool(None, Marks(), self._brush)
            return
        region = self._edit.region
        if region and region.spec != self._uncovered:  # or only its original might be in sight
            middle = QRectF(region.left, region.top, region.width, region.height).center()
            self._gallery.panes[0].uncover(middle)
        self._uncovered = region.spec if region else None
        trails = tuple((column, row) for row, column in self._trails)
        selections = tuple(self._edit.selections if self._edit.region else ())
        shown = self._panel.look.outlines.isChecked(), self._panel.selection.shows_mask.isChecked()
        marks = Marks(selections, *self._mapper.overlays(), trails, *shown)
        self._gallery.set_tool(self.tool, marks, self._brush)
        self._panel.photo.buttons["trail"].setChecked(self.tool == "trail")
        self._panel.selection.show_state(self._edit, self.scope, self.tool, self._brush)
