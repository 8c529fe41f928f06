"""The Find blur command."""

from dataclasses import replace

from PySide6.QtCore import QRectF

from iadmm_gui.study.display import Layer, make_layer
from iadmm_gui.study.job import Box, part_around
from iadmm_gui.window.context import Context
from iadmm_gui.worker.tasks import Progress
from solver import Blur, Finding, InputError, Settings, find_blur
from solver.admm.problem import Problem
from solver.admm.tiles import restore

_SEARCHING = "Looking for the blur…"
_SMALLEST_REGION = 32
_THUMBNAIL_SETTINGS = Settings(max_iterations=20)


class BlurFinder:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._box: Box | None = None
        workspace = context.workspace
        self._controls, self._gallery = workspace.panel.blur, workspace.comparison.gallery
        self._controls.find_requested.connect(self.find)
        self._controls.region.clicked.connect(self._toggle_region)
        self._gallery.box_drawn.connect(self._use_region)
        workspace.candidates.chosen.connect(self._use)
        context.session.opened.connect(self._forget)
        context.session.changed.connect(self._follow_mode)
        context.tasks.changed.connect(self._show_state)

    def find(self) -> None:
        context = self._context
        context.session.set_mode("restore")
        picture, kind = context.session.job.source.picture, self._controls.search.value
        top, left, height, width = self._box or (0, 0, *picture.pixels.shape[:2])

        def work(progress: Progress) -> Finding:
            part = picture.visible_pixels()[top : top + height, left : left + width]
            finding = find_blur(part, kind if isinstance(kind, str) else None, progress=progress)
            down, across, rows, columns = finding.region
            return replace(finding, region=(top + down, left + across, rows, columns))

        context.tasks.cancel("thumbnails")
        context.workspace.banner.say(_SEARCHING)
        context.tasks.start(
            "find", work, self._found, partial=self._controls.show_kernel, title="Finding the blur"
        )

    def _found(self, finding: Finding) -> None:
        context = self._context
        source = context.session.job.source
        self._use(finding.blur)
        sentences = [finding.message]
        if finding.blur or finding.verdict == "sharp":
            sentences.append(f"Confidence: {min(finding.confidence, 0.99):.0%}.")
        if finding.verdict == "blurred" and finding.runners_up:
            sentences.append("If it still looks wrong, pick another below or move the sliders.")
        context.workspace.banner.say(" ".join([*sentences, *source.picture.notes]))
        context.workspace.candidates.forget()
        blurs = [blur for blur in (finding.blur, *finding.runners_up) if blur]

        def work(progress: Progress) -> None:
            for blur in blurs:
                try:
                    part, inner = part_around(Problem(source.picture.pixels, blur), finding.region)
                except InputError:  # a kernel larger than the picture
                    continue
                image = restore(part, _THUMBNAIL_SETTINGS, lambda _: progress()).image
                progress(None, (blur, make_layer(image[inner], source.limits)))

        context.tasks.start("thumbnails", work, lambda _: None, partial=self._add_thumbnail)

    def _add_thumbnail(self, pair: tuple[Blur, Layer]) -> None:
        workspace = self._context.workspace
        workspace.candidates.add(*pair)
        workspace.show_session()
        if workspace.candidates.count() == 2:
            workspace.tabs.setCurrentWidget(workspace.candidates)

    def _use(self, blur: Blur | None) -> None:
        self._context.session.edit(lambda study: replace(study, blur=blur))

    def _toggle_region(self, drawing: bool) -> None:
        self._box = None
        self._controls.region.setChecked(drawing)
        self._gallery.set_box(None, drawing=drawing)
        if drawing:
            self._context.workspace.banner.say("Drag a box round a part that has clear edges.")

    def _use_region(self, drawn: QRectF) -> None:
        box = drawn.toRect()
        if min(box.width(), box.height()) < _SMALLEST_REGION:
            self._toggle_region(True)
            self._context.workspace.banner.say(
                f"Drag a larger box: at least {_SMALLEST_REGION} pixels a side."
            )
            return
        self._box = box.top(), box.left(), box.height(), box.width()
        self._gallery.set_box(drawn, drawing=False)
        self.find()

    def _forget(self) -> None:
        self._context.tasks.cancel("find", "thumbnails")
        self._context.workspace.candidates.forget()
        self._toggle_region(False)

    def _follow_mode(self) -> None:
        if self._context.session.study.mode != "restore":
            if self._context.tasks.running("find"):
                self._context.tasks.cancel("find")
            if self._controls.region.isChecked():
                self._toggle_region(False)

    def _show_state(self) -> None:
        searching, workspace = self._context.tasks.running("find"), self._context.workspace
        if searching == self._controls.searching:
            return
        self._controls.searching = searching
        if not searching:
            self._controls.show_study(self._context.session.study)
            if workspace.banner.label.text() == _SEARCHING:
                workspace.banner.say("")
