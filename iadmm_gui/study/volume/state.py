"""The study of a volume: its PSFs, its voxel and its runs."""

from dataclasses import dataclass, replace
from typing import Self

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.slices import Place
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import RunSpec, Study
from solver import VOLUME, Blur, InputError, Settings
from solver.basics import Array, require_integer, require_number
from solver.pipeline import Problem
from solver.volume import Psf, Voxel, check_settings


@dataclass(frozen=True, kw_only=True)
class VolumeStudy(Study):
    """By default, one run on a recorded stack, with no PSF yet.

    Attributes:
        channels: Each channel's PSF, or None to leave it as it is. `blur` is that of `channel`.
        voxel, offset: What the user gave, in place of the file's voxel and the measured offset.
        photons: If given, the volume is sharp, and is recorded with so many at its brightest.
        centre: That of the block which is restored live, in a stack that is too large for that.
    """

    blur: Blur | None = None
    runs: tuple[RunSpec, ...] = (RunSpec(1, VOLUME),)
    selected: int = 1
    channels: tuple[Blur | None, ...] = (None,)
    channel: int = 0
    voxel: Voxel | None = None
    offset: float | None = None
    photons: float | None = None
    seed: int = 0
    centre: Place | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        channels = *self.channels[: self.channel], self.blur, *self.channels[self.channel + 1 :]
        object.__setattr__(self, "channels", channels)
        object.__setattr__(self, "voxel", self.voxel and Voxel.of(self.voxel))
        if not all(isinstance(each, Psf | None) for each in channels):
            raise InputError("a volume needs a PSF in three dimensions")
        for run in self.runs:
            check_settings(run.settings)
        require_integer("the seed", self.seed, 0, 2**31 - 1)
        if self.offset is not None:
            require_number("the offset", self.offset, -1e30, 1e30)
        if self.photons is not None:
            require_number("the photons", self.photons, 1, 1e9)
            if self.blur is None:
                raise InputError("a simulation needs a PSF")

    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        raise InputError("that is only for pictures, and not for a volume")

    @property
    def problem_key(self) -> tuple[object, ...]:
        return self.blur, self.voxel, self.offset, self.photons, self.seed, self.centre

    def ground_truth(self, source: Source, reference: Source | None) -> Source | None:
        return source if self.photons else None

    def conditions(self) -> dict[str, str]:
        noise = {"Photons": f"{self.photons:g}", "Seed": str(self.seed)} if self.photons else {}
        return {"Blur": self.blur.spec if self.blur else "", **noise}

    @property
    def allows_trials(self) -> bool:
        return False

    def is_solved_exactly(self, settings: Settings) -> bool:
        return False  # the search for an optimum takes only pictures

    @property
    def has_blur(self) -> bool:
        return any(self.channels)

    def on_channel(self, channel: int) -> Self:
        """A channel that has no PSF of its own is simulated with the present one."""
        channels = self.channels + (None,) * (channel + 1 - len(self.channels))
        blur = channels[channel] or (self.blur if self.photons else None)
        return replace(self, blur=blur, channels=channels, channel=channel)

    def same_work(self, other: Self) -> bool:
        return Study.same_work(replace(self.on_channel(other.channel), centre=other.centre), other)
