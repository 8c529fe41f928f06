"""An open volume."""

from contextlib import suppress
from dataclasses import replace
from typing import Self

from iadmm_gui.study.document import Document
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import numbered
from iadmm_gui.study.volume.saving import OpenVolumes
from iadmm_gui.study.volume.source import VolumeSource
from iadmm_gui.study.volume.state import VolumeStudy
from solver import VOLUME, Blur, InputError, Widefield
from solver.volume import Voxel

USUAL_OPTICS, USUAL_VOXEL = Widefield(1.3, 520, 1.515), Voxel(0.25, 0.1, 0.1)
_USUAL_PHOTONS = 1000.0
_ALIKE = replace(VOLUME, residual="plain", epsilon=0.03)


class VolumeDocument(Document[VolumeStudy]):
    @classmethod
    def empty(cls) -> Self:
        return cls(VolumeStudy(), VolumeStudy())

    @classmethod
    def of(cls, source: VolumeSource, study: VolumeStudy | None = None) -> Self:
        """Without a study, it has the optics that the file states, if any."""
        is_simulated = study is not None and study.photons is not None
        default = (simulation_of if is_simulated else _restoration_of)(source)
        return cls._of(source, study and study.on_channel(source.stack.channel), default)

    def with_default_settings(self) -> VolumeStudy:
        """The PSFs and the voxel describe the stack, and stay."""
        default = self.default
        return replace(self.study, runs=default.runs, selected=default.selected, linked=True)

    def stack_to_save(self, source: Source) -> OpenVolumes | None:
        return OpenVolumes(self.original, source.digest, self.study) if self.original else None


def simulation_of(source: VolumeSource) -> VolumeStudy:
    """ADMM against IADMM, on a recording of this sharp volume."""
    study = _restoration_of(source)
    return replace(
        study,
        blur=study.blur or USUAL_OPTICS,
        runs=numbered([replace(_ALIKE, alpha=0.0), _ALIKE]),
        voxel=None if source.stack.voxel else USUAL_VOXEL,
        photons=_USUAL_PHOTONS,
    )


def _restoration_of(source: VolumeSource) -> VolumeStudy:
    layout, channel = source.layout, source.stack.channel
    psfs: list[Blur | None] = [None] * layout.channel_count
    for each in range(layout.channel_count) if source.stack.voxel else ():
        with suppress(InputError):
            psfs[each] = layout.stated_psf(each)
    return VolumeStudy(blur=psfs[channel], channels=tuple(psfs), channel=channel)
