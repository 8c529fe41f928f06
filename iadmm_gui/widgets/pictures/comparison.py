"""The images, with the choice of view above them and the iteration scrubber below."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QObject, QPointF, QRectF, QSizeF, Signal
from PySide6.QtWidgets import QSizePolicy

from iadmm_gui.study.display import Layer
from iadmm_gui.study.preview import View
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL, Key, Snapshot, is_complete
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, plain_label, row, tooltip
from iadmm_gui.widgets.number import Slider
from iadmm_gui.widgets.pictures.canvas import Exhibit
from iadmm_gui.widgets.pictures.gallery import Gallery
from solver import StopReason
from solver.lab.chart import style_of
from solver.lab.colours import ColourScale

VIEWS = {
    "side": "Side by side",
    "wipe": "Wipe",
    "difference": "Difference",
    "gradient": "Gradient",
    "inside": "Inside",
}
_RESULT = "Result"
_MEANINGS = {"|v|": "the split variable", "|p|": "the multiplier", "Ku − f": "the misfit"}

_MISHAPS = (StopReason.DIVERGED, StopReason.FAILED)


@dataclass
class Presentation:
    """How one workspace has its images shown.

    Attributes:
        view: The one of `VIEWS` that the user last chose there.
        titles: Those of the sharp and the blurred image.
        is_full_bleed: Whether the images fill their room, with badges on them and no captions.
        is_volume: Whether they are slices, which have none of the laboratory's other studies.
    """

    view: str
    titles: Mapping[str, str]
    is_full_bleed: bool
    is_volume: bool = False


class Comparison(QObject):
    """Chooses the images for each pane. Its owner places `gallery` and the two bars."""

    view_changed = Signal()
    scrubbed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.presentation = Presentation("side", {}, is_full_bleed=False)
        self._chosen: dict[str, Key] = {}
        self._shows_original = False
        self.gallery = Gallery()
        self.pickers: dict[str, Choice] = {
            "left": Choice("", "The image left of the wipe.", {}, aligned=False),
            "right": Choice("against", "The image right of the wipe.", {}, aligned=False),
            "against": Choice("Each run minus", "The image to subtract.", {}, aligned=False),
        }
        for role, picker in self.pickers.items():
            picker.box.setAccessibleName(picker.box.accessibleDescription())
            picker.box.setMaximumWidth(260)
            picker.edited.connect(lambda key, role=role: self._pick(role, key))

        self.scrubber = Slider()
        self.scrubber.setAccessibleName("Iteration")
        self.scrubber.setToolTip(tooltip("Drag to see every run at an earlier iteration."))
        self.scrubber.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.scrubber.valueChanged.connect(self.scrubbed)
        self.position = plain_label()
        self.position.setMinimumWidth(self.gallery.fontMetrics().horizontalAdvance("888 of 888"))

        self.scrub_name = plain_label("Iteration")
        self.picker_bar = row(None, *self.pickers.values(), None)
        self.scrub_bar = row(self.scrub_name, self.scrubber, self.position, margin=8)

    @property
    def view(self) -> str:
        return self.presentation.view

    def set_view(self, view: str) -> None:
        self.presentation.view = view
        self.view_changed.emit()

    def present(self, presentation: Presentation) -> None:
        self.presentation, self._chosen = presentation, {}
        self.gallery.set_badges(presentation.is_full_bleed)
        self.view_changed.emit()

    def show_original(self, shown: bool) -> None:
        """While a key is held, the blurred picture stands in for every result."""
        if shown != self._shows_original:
            self._shows_original = shown
            self.view_changed.emit()

    def set_image(self, layer: Layer, *, keep_view: bool) -> None:
        viewport, size = self.gallery.viewport, QSizeF(*layer.values.shape[1::-1])
        self.gallery.picture = layer
        if keep_view and size == viewport.size:
            viewport.changed.emit()
        else:
            viewport.reset(size)
            self.show_inset(False)
            viewport.set_line(None)

    def show_inset(self, shown: bool) -> None:
        """It begins a little above the middle of what is in view, where subjects tend to be."""
        part = self._part_in_view()
        side = min(part.width(), part.height()) / 5
        corner = part.center() - QPointF(side / 8, side / 2 + part.height() / 6)
        self.gallery.viewport.set_inset(QRectF(corner, QSizeF(side, side)) if shown else None)

    def show_line(self, shown: bool) -> None:
        if shown == (self.gallery.viewport.line is None):
            part = self._part_in_view()
            middle = QLineF(part.left(), part.center().y(), part.right(), part.center().y())
            self.gallery.viewport.set_line(middle if shown else None)

    def _part_in_view(self) -> QRectF:
        viewport = self.gallery.viewport
        whole = QRectF(QPointF(), viewport.size)
        return viewport.visible(self.gallery.panes[0].area) & whole if viewport.zoom else whole

    def fit(self) -> None:
        self.gallery.viewport.reset(self.gallery.viewport.size)

    def actual_size(self) -> None:
        self.gallery.viewport.zoom_to(
            self.gallery.panes[0].area, 1 / self.gallery.devicePixelRatioF()
        )

    def magnify(self, factor: float) -> None:
        self.gallery.viewport.magnify(self.gallery.panes[0].area, factor)

    def current_view(self) -> View:
        viewport, area = self.gallery.viewport, self.gallery.panes[0].area
        box, scale = viewport.visible(area).toAlignedRect(), viewport.scale(area)
        return View(
            (box.top(), box.left(), box.height(), box.width()),
            scale * self.gallery.devicePixelRatioF(),
        )

    def picked(self, role: str, study: Study, snapshot: Snapshot) -> Key:
        """The user's choice for a picker if it still exists, or else the natural one."""
        names = self._names(study, snapshot)
        rivals = [run.slot for run in study.visible if run.slot != study.selected]
        natural: dict[str, Sequence[Key]] = {
            "left": rivals[:1],
            "right": [study.selected],
            "against": [ORIGINAL],
        }
        keys = (self._chosen.get(role, ""), *natural[role], BLURRED)
        return next(key for key in keys if key in names)

    def show_snapshot(
        self,
        study: Study,
        snapshot: Snapshot,
        iteration: int | None,
        *,
        running: bool,
        in_detail: bool,
    ) -> None:
        names = self._names(study, snapshot)
        self.picker_bar.setVisible(self.view in ("wipe", "difference") and len(names) > 2)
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
        if self._shows_original and not mapped:
            groups = [tuple(BLURRED if isinstance(k, int) else k for k in each) for each in groups]
        if names.get(study.selected) == _RESULT:
            state = snapshot.runs.get(study.selected)
            is_done = state is not None and is_complete(state) and iteration is None
            names[study.selected] = (
                "Restoring…" if running else "Restored" if is_done else "Unfinished"
            )
        exhibits = [
            tuple(_exhibit(x, names[x], snapshot, mapped, in_detail) for x in dict.fromkeys(group))
            for group in groups
        ]
        if self.view == "inside" and study.selected in names:
            title = f"u of {names[study.selected]}"
            exhibits = [(_exhibit(study.selected, title, snapshot, False, in_detail),)]
            exhibits += [
                (Exhibit(f"{name}: {_MEANINGS[name]}", _range(scale), (layer,)),)
                for name, (layer, scale) in frame.inside.items()
            ]
        self.gallery.show_exhibits(exhibits, frame.scale if mapped else None)

        longest = snapshot.longest
        if not self.scrubber.isSliderDown():
            self.scrubber.blockSignals(True)
            self.scrubber.setRange(min(1, longest), longest)
            self.scrubber.setValue(iteration or longest)
            self.scrubber.blockSignals(False)
        self.position.setText(f"{iteration or longest} of {longest}")

    def _pick(self, role: str, key: Key) -> None:
        self._chosen[role] = key
        self.view_changed.emit()

    def _names(self, study: Study, snapshot: Snapshot) -> dict[Key, str]:
        names: dict[Key, str] = dict(self.presentation.titles.items())
        if not snapshot.job.has_reference:
            names.pop(ORIGINAL, None)
        if study.blur is not None:
            names.update(study.labels().items())
            if self.presentation.is_full_bleed and len(study.runs) == 1 and not study.current.name:
                names[study.selected] = _RESULT
        return names


def _exhibit(key: Key, title: str, snapshot: Snapshot, mapped: bool, in_detail: bool) -> Exhibit:
    frame, parts, style = snapshot.frame, [], None
    layers = [(frame.maps if mapped else frame.layers).get(key)]
    if isinstance(key, str):
        scored = key == BLURRED and snapshot.blurred_snr is not None
        parts = [f"{snapshot.blurred_snr:.1f} dB" if scored else snapshot.job.source.size_text]
    else:
        style = style_of(key)
        if metrics := frame.shown.get(key):
            parts = [] if metrics.snr is None else [f"{metrics.snr:.1f} dB"]
            parts.append(f"iteration {metrics.iteration}")
        if (state := snapshot.runs.get(key)) and (state.reason in _MISHAPS or not metrics):
            parts.append(state.outcome.partition(":")[0].lower())
        if not mapped and (layers[0] is None or layers[0].box != snapshot.job.source.layer.box):
            layers = [frame.layers.get(BLURRED), frame.overview.get(key), *layers]
    shown = tuple(dict.fromkeys(filter(None, layers)))
    return Exhibit(title, " · ".join(parts) if in_detail else "", shown, style)


def _range(scale: ColourScale) -> str:
    if scale.low < 0:
        return f"blue −{scale.high:g} to red {scale.high:g}"
    return f"dark 0 to bright {scale.high:g}"
