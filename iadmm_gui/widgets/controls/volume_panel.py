"""The controls for a volume: its optics, its voxel and its runs."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton

from iadmm_gui.study.volume.document import USUAL_OPTICS, USUAL_VOXEL
from iadmm_gui.study.volume.source import VolumeSource
from iadmm_gui.study.volume.state import VolumeStudy
from iadmm_gui.widgets.basic import Choice, emphasise, plain_label, row, small_button
from iadmm_gui.widgets.controls.fold import Fold, Group
from iadmm_gui.widgets.controls.look_section import SmoothingSection
from iadmm_gui.widgets.controls.panel import MARGIN, Panel
from iadmm_gui.widgets.controls.run_section import RunSection
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver import Confocal, Widefield
from solver.lab.record import RunState
from solver.volume import MeasuredPsf, Voxel

_FROM_FILE = "file"
_KINDS = {None: "None", Widefield: "Widefield", Confocal: "Confocal"}
_NO_PSF = "Choose the kind of microscope, or open a stack of a bead."
_NO_VOXEL = "The file does not give its voxel's size, so check these two."


class VolumePanel(Panel):
    title, tip = "Volume", "Restore or simulate a z-stack, in three dimensions."
    psf_file_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._stated_voxel: Voxel | None = None
        optics, advanced, self.runs = Section(), Section(), RunSection(is_for_volumes=True)
        self.forward(optics, advanced, self.runs)
        self.kind = optics.add(Choice("PSF", "How the microscope spreads a point of light.", {}))
        self.kind.edited.connect(self._choose_kind)
        self.notes = optics.add(plain_label(wrap=True))
        self.optics = {
            "aperture": optics.add(
                Number("Aperture NA", "It is on the objective.", Span(0.2, 1.5, 0.01))
            ),
            "wavelength": optics.add(Number("Emission, nm", "Its wavelength.", Span(400, 800, 5))),
            "index": optics.add(
                Number(
                    "Immersion", "Its index: oil 1.515, water 1.333, air 1.", Span(1, 1.6, 0.005)
                )
            ),
            "pinhole": optics.add(Number("Pinhole", "Its diameter, in Airy units.", Span(0.2, 4))),
            "sample_index": advanced.add(
                Number("Specimen", "Its refractive index.", Span(1.3, 1.6, 0.005), auto=True)
            ),
            "depth": advanced.add(
                Number(
                    "Depth, µm",
                    "From the coverslip. It blurs if the indices differ.",
                    Span(0, 50, 1),
                )
            ),
        }
        for name, control in self.optics.items():
            optics.bind(control, lambda study, x, name=name: _with_optics(study, name, x))  # type: ignore[misc]
        self.pixel = optics.add(
            Number("Pixel, µm", "A pixel's side, in the specimen.", Span(0.02, 1)),
            lambda study, side: replace(study, voxel=self._voxel(study)._replace(y=side, x=side)),
        )
        self.step = optics.add(
            Number("Step, µm", "The distance between planes.", Span(0.05, 5)),
            lambda study, side: replace(study, voxel=self._voxel(study)._replace(z=side)),
        )
        self.photons = optics.add(
            Number("Photons", "In the brightest voxel. Fewer give more noise.", Span(10, 1e5)),
            lambda study, count: replace(study, photons=count),
        )
        self.offset = advanced.add(
            Number("Offset", "The value of no light. Auto measures it from the noise.", auto=True),
            lambda study, value: replace(study, offset=None if value == "auto" else value),
        )
        self.seed = advanced.add(
            Number("Noise seed", "Another number draws another noise.", whole=True),
            lambda study, seed: replace(study, seed=seed),
        )
        self.cap = advanced.add_setting(
            "max_iterations", Number("Iteration cap", "The most that a run may take.", whole=True)
        )
        for seldom_used in (self.runs.stop_on_rise, self.runs.sigma):
            advanced.column.addWidget(seldom_used)
        self.look = self.runs.add(SmoothingSection())
        self.as_pages = small_button("Plane by plane", "Open its planes as separate pictures.")
        self.heading = plain_label(bold=True)
        self.folds["volume"] = Fold("Advanced", "Show the other settings.", advanced)
        self.body.add(Group(row(self.heading, None, self.as_pages), optics))
        self.body.add(Group(plain_label("Runs", bold=True), self.runs))
        self.body.add(self.folds["volume"])
        self.body.column.addStretch(1)
        self.buttons = {"save": QPushButton("Restore and save all…")}
        emphasise(self.buttons["save"])
        self.add(row(self.buttons["save"], margin=MARGIN))

    def show_study(
        self,
        study: VolumeStudy,
        source: VolumeSource,
        state: RunState | None,
        notes: tuple[str, ...],
    ) -> None:
        psf, is_simulated, self._stated_voxel = study.blur, bool(study.photons), source.stack.voxel
        channel = f" of channel {study.channel + 1}" * (source.layout.channel_count > 1)
        self.heading.setText("Simulated microscope" if is_simulated else f"Optics{channel}")
        own = {MeasuredPsf: Path(psf.source or "").name} if isinstance(psf, MeasuredPsf) else {}
        self.kind.set_options({**_KINDS, **own, _FROM_FILE: "From a file…"})
        self.kind.show_value(psf and type(psf))
        for name, control in self.optics.items():
            control.setVisible(hasattr(psf, name))
            if hasattr(psf, name):
                control.show_value("auto" if (x := getattr(psf, name)) is None else x)
        self.pixel.show_value(self._voxel(study).x)
        self.step.show_value(self._voxel(study).z)
        notes += state.notes if state else () if psf else (_NO_PSF,)
        notes += (_NO_VOXEL,) * (self._stated_voxel is None and study.voxel == USUAL_VOXEL)
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        self.photons.show_value(study.photons or 1)
        self.seed.show_value(study.seed)
        self.offset.show_value("auto" if study.offset is None else study.offset)
        self.cap.show_value(study.current.settings.max_iterations)
        for widget in (self.photons, self.seed):
            widget.setVisible(is_simulated)
        for other in (self.offset, self.as_pages, self.buttons["save"]):
            other.setHidden(is_simulated)
        self.runs.show_study(study, state)
        self.look.show_study(study)
        self.look.halos.hide()

    def _voxel(self, study: VolumeStudy) -> Voxel:
        return study.voxel or self._stated_voxel or USUAL_VOXEL

    def _choose_kind(self, kind: type[Widefield | Confocal | MeasuredPsf] | str | None) -> None:
        """Even for a file there is an edit, which puts the box back as it was."""

        def edit(study: VolumeStudy) -> VolumeStudy:
            if kind is None:
                return study.with_blur(None)
            if isinstance(kind, str) or issubclass(kind, MeasuredPsf):
                return study
            known = (
                x for x in (study.blur, *study.channels) if isinstance(x, Widefield | Confocal)
            )
            like = next(known, USUAL_OPTICS)
            voxel = study.voxel if self._stated_voxel else self._voxel(study)
            return replace(
                study, blur=kind(like.aperture, like.wavelength, like.index), voxel=voxel
            )

        self.edited.emit(edit)
        if kind == _FROM_FILE:
            self.psf_file_requested.emit()


def _with_optics(study: VolumeStudy, name: str, value: float | str) -> VolumeStudy:
    if not hasattr(study.blur, name):  # an entry that lost the focus as the kind changed
        return study
    return study.with_blur(replace(study.blur, **{name: None if value == "auto" else value}))  # type: ignore[type-var]
