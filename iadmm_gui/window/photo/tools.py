"""Pointing at the photograph: selecting what to sharpen, and clicking light trails."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF

from iadmm_gui.study.brush import brushed
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.pictures.marks import Marks
from iadmm_gui.widgets.pictures.pane import Tool
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.photo.mapping import Mapper
from iadmm_gui.worker.interruption import explain
from solver import InputError, MappedBlur, PathBlur, Region
from solver.pipeline import LEAST_SIDE, BlurMap

_PROMPTS = {
    "region": "Drag a box round what is blurred. Esc cancels.",
    "brush": "Paint over what is blurred, and keep off what is sharp. Esc ends.",
    "eraser": "Paint over what should stay as it is. Esc ends.",
    "alike": "Click what is blurred. Esc cancels.",
    "trail": "Click a light trail that stands alone and is not burnt out. If the camera rolled, "
    "click more, far apart. Esc ends.",
}


class Tools:
    def __init__(self, context: Context, finder: BlurFinder) -> None:
        self._session, self._finder = context.session, finder
        self._gallery, self._banner = context.workspace.comparison.gallery, context.workspace.banner
        self._panel, self.mapper = context.workspace.panel, Mapper(context)
        self.tool: Tool | None = None
        self._is_selecting = self._begins_anew = False
        self._brush, self._trails = 48, tuple[tuple[int, int], ...]()
        self._gallery.box_drawn.connect(lambda box: self._use_box(box, is_new=True))
        self._gallery.box_changed.connect(lambda box: self._use_box(box, is_new=False))
        self._gallery.stroke_drawn.connect(self._use_stroke)
        self._gallery.point_picked.connect(self._use_point)
        self._panel.selection.brush.edited.connect(self._set_brush)
        self._panel.look.outlines.clicked.connect(lambda: self._refresh())
        context.session.opened.connect(self._leave)
        context.session.changed.connect(self._refresh)

    @property
    def scope(self) -> str:
        study, finding = self._session.study, self._session.document.finding
        if study.region or self._is_selecting:
            return "selection"
        is_chosen = study.blur == MappedBlur() and not (finding and finding.blur == study.blur)
        return "everything" if is_chosen else "automatic"

    def sharpen_automatically(self) -> None:
        was, session = self.scope, self._session
        finding = None if session.study.region else session.document.finding
        self._leave()
        if was != "automatic":
            session.edit(
                lambda study: _whole(study).with_finding(finding, session.document.finding)
            )
            if finding is None:
                self._finder.find()

    def sharpen_everything(self) -> None:
        document = self._session.document
        last, document.awaits_search = document.finding, False
        if self._session.study.region:
            self._finder.forget()
        self._leave()
        self._session.edit(
            lambda study: (
                _whole(study).with_finding(None, last).with_blur(MappedBlur(), is_found=True)
            )
        )

    def sharpen_selection(self) -> None:
        self._take(None if self._session.study.region else "region")

    def toggle(self, tool: Tool) -> None:
        self._take(None if self.tool == tool else tool)

    def put_down(self) -> None:
        self._take(None)

    def begin_selection(self) -> None:
        self._take("brush")
        self._begins_anew = True

    def edit_selection(self, index: int = 0) -> None:
        self._switch(lambda study: study.editing(index))

    def remove_selection(self) -> None:
        if self._session.study.others:
            self._switch(Study.without_selection)
        else:
            self._leave()
            self._select(Study.without_selection)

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
        if is_new or (last := self._session.study.region) is None:
            self._gallery.panes[0].wipe_through(drawn.center())
            self._select(lambda study: study.with_selection(Region(*place)))
        else:
            region = Region(*place, last.everywhere, None, last.strength)
            self._select(lambda study: replace(study, region=region))

    def _use_stroke(self, points: list[QPointF], width: float) -> None:
        session, erases = self._session, self.tool == "eraser"
        last = None if self._begins_anew else session.study.region
        stroke, shape = (
            [(each.x(), each.y()) for each in points],
            session.job.source.picture.pixels.shape,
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
            self.mapper.when_read(select_alike)
        else:
            others = enumerate(self._session.study.others)
            hits = [n for n, each in others if each.region.cover((row, column, 1, 1), (1, 1)) > 0.5]
            if hits:
                self.edit_selection(hits[-1])

    def _switch(self, edit: Callable[[Study], Study]) -> None:
        """To another selection, which the last search says nothing of."""
        self._finder.forget()
        self._session.edit(edit)

    def _select(self, edit: Callable[[Study], Study]) -> None:
        """A blur that was found is found again for the new part. The user's own is kept."""
        session, finding = self._session, self._session.document.finding
        before = session.study
        try:
            study = edit(before)
        except InputError as error:
            self._banner.say(explain(error))
            return
        was_found = finding is not None and finding.blur == study.own_blur
        is_for_whole = before.region is None and isinstance(study.blur, MappedBlur | PathBlur)
        searches = study.own_blur is None or was_found or is_for_whole
        self._finder.forget()
        session.edit(lambda _: study.with_finding(None, finding) if searches else study)
        if searches:
            self._finder.find()

    def _refresh(self) -> None:
        study = self._session.study
        if study.mode != "restore":
            self.tool, self._is_selecting = None, False
        trails = tuple((column, row) for row, column in self._trails)
        hatches = self._panel.look.outlines.isChecked()
        marks = Marks(tuple(study.selections), *self.mapper.overlays(), trails, hatches)
        self._gallery.set_tool(self.tool, marks, self._brush)
        self._panel.photo.buttons["trail"].setChecked(self.tool == "trail")
        self._panel.selection.show_state(study, self.scope, self.tool, self._brush)


def _whole(study: Study) -> Study:
    return replace(study, region=None, others=())
