"""The sliders under a volume, which choose what is shown of it."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from iadmm_gui.study.slices import Cut
from iadmm_gui.study.volume.source import VolumeSource
from iadmm_gui.widgets.basic import Field, check_box, plain_label
from iadmm_gui.widgets.number import Slider, Span

_CONTRASTS = Span(0.2, 20)


class IndexSlider(Field):
    """One of so many, counted from 0 and shown from 1. It hides while there is no choice."""

    def __init__(self, name: str, tip: str) -> None:
        self.slider, self._position = Slider(), plain_label()
        super().__init__(name, tip, self.slider, aligned=False)
        self.slider.setMinimumWidth(40)
        self.slider.valueChanged.connect(self.edited.emit)
        self.line.setStretch(1, 1)
        self.line.addWidget(self._position)

    def show_index(self, index: int, count: int) -> None:
        self.setVisible(count > 1)
        self._position.setText(f"{index + 1}/{count}")
        self._position.setFixedWidth(self.fontMetrics().horizontalAdvance(f"{count}/{count} "))
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setRange(0, count - 1)
            self.slider.setPageStep(max(1, count // 10))
            self.slider.setValue(index)
            self.slider.blockSignals(False)


class SliceBar(QWidget):
    """`edited` carries a function from the cut to the edited cut."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.plane = IndexSlider("Plane", "The plane in the xy view. A click moves the side views.")
        self.channel = IndexSlider("Channel", "Each channel has a PSF of its own.")
        self.time = IndexSlider("Time", "The time point, or the series.")
        self.contrast = Slider()
        self.contrast.setRange(0, _CONTRASTS.positions)
        self.contrast.setSingleStep(20)
        self.contrast.setPageStep(100)
        self.contrast.setMinimumWidth(40)
        self.projection = check_box("Maximum", "Show the brightest voxel along each line of sight.")
        self.scale = check_box(
            "Same scale", "Show all with one white. Restored peaks are many times brighter."
        )
        contrast = Field("Contrast", "Raising it shows what is dim.", self.contrast, aligned=False)
        contrast.line.setStretch(1, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(2, 0, 2, 0)
        layout.setSpacing(12)
        for widget, share in ((self.plane, 4), (self.channel, 2), (self.time, 3), (contrast, 3)):
            layout.addWidget(widget, share)
        for box, name in ((self.projection, "is_projected"), (self.scale, "share_scale")):
            layout.addWidget(box)
            box.clicked.connect(lambda is_on, name=name: self._change(**{name: is_on}))
        self.contrast.valueChanged.connect(lambda x: self._change(contrast=_CONTRASTS.value(x)))
        self.plane.edited.connect(
            lambda z: self.edited.emit(lambda cut: replace(cut, place=(z, *cut.place[1:])))
        )
        self.hide()

    def show_cut(self, source: VolumeSource, cut: Cut) -> None:
        self.plane.show_index(cut.place[0], len(source.volume))
        self.plane.setEnabled(not cut.is_projected)
        self.channel.show_index(source.stack.channel, source.layout.channel_count)
        self.time.show_index(source.stack.time, source.layout.time_count)
        self.projection.setChecked(cut.is_projected)
        self.scale.setChecked(cut.share_scale)
        if _CONTRASTS.value(self.contrast.value()) != cut.contrast:
            self.contrast.blockSignals(True)
            self.contrast.setValue(_CONTRASTS.position(cut.contrast))
            self.contrast.blockSignals(False)

    def _change(self, **changes: object) -> None:
        self.edited.emit(lambda cut: replace(cut, **changes))
