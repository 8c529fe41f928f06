"""IADMM in three dimensions, for a microscope's z-stack. Arrays have the axes z, y, x.

A `VolumePlan` holds all that is measured and chosen, a `VolumeRun` steps the loop on one block, and
`restore_volume` goes through a whole stack. These names may change between releases.
"""

from solver.blur.optics import Confocal, MeasuredPsf, Psf, Voxel, Widefield, prepare_psf
from solver.blur.specs import PSF_SPECS
from solver.volume.blocks import block_around, require_room, restore_volume
from solver.volume.plan import LEAST_SIDE, VolumePlan, check_settings, plan_volume
from solver.volume.run import VolumeRun
from solver.volume.simulation import record_volume

__all__ = [
    "LEAST_SIDE",
    "PSF_SPECS",
    "Confocal",
    "MeasuredPsf",
    "Psf",
    "VolumePlan",
    "VolumeRun",
    "Voxel",
    "Widefield",
    "block_around",
    "check_settings",
    "plan_volume",
    "prepare_psf",
    "record_volume",
    "require_room",
    "restore_volume",
]
