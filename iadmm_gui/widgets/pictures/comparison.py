"""The images, with the choice of view above them and the iteration scrubber below."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, QSizeF, Signal
from PySide6.QtWidgets import QSizePolicy, QToolButton

from iadmm_gui.study.job import Box
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL, OUTCOMES, Key, Snapshot
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, plain_label, quiet_label, row, small_button, tooltip
from iadmm_gui.widgets.number import Slider
from iadmm_gui.widgets.pictures.gallery import Gallery
from iadmm_gui.widgets.pictures.pane import Exhibit
from iadmm_gui.widgets.theme import run_colour
from solver import StopReason

VIEWS = {"side": "Side by side", "wipe": "Wipe", "difference": "Difference", "gradient": "Gradient"}


class Comparison(QObject):
    """Its owner places `gallery` and the three bars."""

    view_changed = Signal()
    scrubbed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.view = "side"
        self._chosen: dict[str, Key] = {}
        self.gallery = Gallery()
        self.gallery.moved.connect(self._show_zoom)

        self.buttons: dict[str, QToolButton] = {
            view: small_button(text, f"{text} (Ctrl+{number})", checkable=True)
            for number, (view, text) in enumerate(VIEWS.items(), 1)
        }
        for view, button in self.buttons.items():
            button.clicked.connect(lambda _=False, view=view: self.set_view(view))
        self.pickers: dict[str, Choice] = {
            "left": Choice("", "The image left of the wipe.", {}, aligned=False),
            "right": Choice("against", "The image right of the wipe.", {}, aligned=False),
            "against": Choice("Each run minus", "The image to subtract.", {}, aligned=False),
        }
        for role, picker in self.pickers.items():
            picker.box.setAccessibleName(picker.box.accessibleDescription())
            picker.box.setMaximumWidth(260)
            picker.edited.connect(lambda key, role=role: self._pick(role, key))
        self._zoom = quiet_label()
        fit = small_button("Fit", "Show the whole image (Ctrl+0).")
        actual = small_button("1:1", "One image pixel to one screen pixel (Ctrl+9).")
        fit.clicked.connect(self.fit)
        actual.clicked.connect(self.actual_size)

        self.scrubber = Slider()
        self.scrubber.setAccessibleName("Iteration")
        self.scrubber.setToolTip(tooltip("Drag to see every run at an earlier iteration."))
        self.scrubber.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.scrubber.valueChanged.connect(self.scrubbed)
        self._position = plain_label()
        self._position.setMinimumWidth(self.gallery.fontMetrics().horizontalAdvance("888 of 888"))

        self.view_bar = row(*self.buttons.values(), None, self._zoom, fit, actual, margin=6)
        self.picker_bar = row(None, *self.pickers.values(), None)
        self.scrub_bar = row(plain_label("Iteration"), self.scrubber, self._position, margin=8)

    def set_view(self, view: str) -> None:
        self.view = view
        self.view_changed.emit()

    def set_image(self, shape: tuple[int, ...], *, actual_size: bool) -> None:
        zoom = 1 / self.gallery.devicePixelRatioF() if actual_size else None
        self.gallery.viewport.reset(QSizeF(shape[1], shape[0]), zoom)

    def fit(self) -> None:
        self.gallery.viewport.reset(self.gallery.viewport.size)

    def actual_size(self) -> None:
        self.gallery.viewport.zoom_to(
            self.gallery.panes[0].area, 1 / self.gallery.devicePixelRatioF()
        )

    def magnify(self, factor: float) -> None:
        self.gallery.viewport.magnify(self.gallery.panes[0].area, factor)

    def visible_box(self) -> Box:
        box = self.gallery.viewport.visible(self.gallery.panes[0].area).toAlignedRect()
        return box.top(), box.left(), box.height(), box.width()

    def picked(self, role: str, study: Study, snapshot: Snapshot) -> Key:
        """The user's choice for a picker if it still exists, or else the natural one."""
        names = _names(study, snapshot)
        rivals = [run.slot for run in study.visible if run.slot != study.selected]
        natural: dict[str, Sequence[Key]] = {
            "left": rivals[:1],
            "right": [study.selected],
            "against": [ORIGINAL],
        }
        keys = (self._chosen.get(role, ""), *natural[role], BLURRED)
        return next(key for key in keys if key in names)

    def show_snapshot(self, study: Study, snapshot: Snapshot, iteration: int | None) -> None:
        names = _names(study, snapshot)
        for view, button in self.buttons.items():
            button.setChecked(view == self.view)
        self.picker_bar.setVisible(self.view in ("wipe", "difference"))
        for role, picker in self.pickers.items():
            picker.setVisible(self.view == ("difference" if role == "against" else "wipe"))
            picker.set_options(names)
            picker.show_value(self.picked(role, study, snapshot))

        frame, hidden = snapshot.frame, {run.slot for run in study.runs if run.hidden}
        mapped = self.view in ("difference", "gradient") and any(key in names for key in frame.maps)
        keys = [key for key in names if key not in hidden and (not mapped or key in frame.maps)]
        groups: list[tuple[Key, ...]] = [(key,) for key in keys or [BLURRED]]
        if self.view == "wipe":
            groups = [(self.picked("left", study, snapshot), self.picked("right", study, snapshot))]
        self.gallery.show_exhibits(
            [
                tuple(_exhibit(key, names[key], snapshot, mapped) for key in group)
                for group in groups
            ],
            frame.scale if mapped else None,
        )

        longest = snapshot.longest
        if not self.scrubber.isSliderDown():
            self.scrubber.blockSignals(True)
            self.scrubber.setRange(min(1, longest), longest)
            self.scrubber.setValue(iteration or longest)
            self.scrubber.blockSignals(False)
        self._position.setText(f"{iteration or longest} of {longest}")

    def _pick(self, role: str, key: Key) -> None:
        self._chosen[role] = key
        self.view_changed.emit()

    def _show_zoom(self) -> None:
        scale = self.gallery.viewport.scale(self.gallery.panes[0].area)
        self._zoom.setText(f"{scale * self.gallery.devicePixelRatioF():.0%}")


def _names(study: Study, snapshot: Snapshot) -> dict[Key, str]:
    names: dict[Key, str] = {ORIGINAL: "Original", BLURRED: "Blurred"}
    if study.mode == "restore":
        names = {ORIGINAL: "Reference"} if ORIGINAL in snapshot.frame.layers else {}
        names[BLURRED] = "Your picture"
    if study.blur is not None:
        names.update(study.labels().items())
        if study.mode == "restore" and len(study.runs) == 1 and not study.current.name:
            names[study.selected] = "Restored"
    return names


def _exhibit(key: Key, title: str, snapshot: Snapshot, mapped: bool) -> Exhibit:
    frame = snapshot.frame
    layer = (frame.maps if mapped else frame.layers).get(key)
    if isinstance(key, str):
        height, width = snapshot.job.source.picture.pixels.shape[:2]
        scored = key == BLURRED and snapshot.blurred_snr is not None
        return Exhibit(
            title, f"{snapshot.blurred_snr:.1f} dB" if scored else f"{width}×{height}", layer
        )
    parts = []
    if metrics := frame.shown.get(key):
        parts = [] if metrics.snr is None else [f"{metrics.snr:.1f} dB"]
        parts.append(f"iteration {metrics.iteration}")
    if (state := snapshot.runs.get(key)) and state.reason is StopReason.DIVERGED:
        parts.append(OUTCOMES[state.reason].lower())
    backdrop = None if mapped else frame.layers.get(BLURRED)
    return Exhibit(title, " · ".join(parts), layer, backdrop, run_colour(key))
