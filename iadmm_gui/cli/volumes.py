"""The flags of `deblur` for restoring z-stacks in three dimensions."""

import argparse
from pathlib import Path

from iadmm_gui.cli import flags
from iadmm_gui.files.kernels import KernelFile
from iadmm_gui.files.volumes import FROM_METADATA, parse_psf
from iadmm_gui.study.volume.saving import VolumeOrder
from solver import VOLUME, InputError, Settings
from solver.volume import PSF_SPECS, Voxel, check_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("volumes").add_argument
    add(
        "--volume",
        action="store_true",
        help=f"restore z-stacks in three dimensions; --blur is then {PSF_SPECS}, file:PATH, or "
        "auto for the optics in OME metadata",
    )
    add("--voxel", type=_voxel, metavar="Z,Y,X", help="its sides in micrometres, or as 250,80,80nm")
    add("--offset", type=float, metavar="VALUE", help="the value of no light (measured)")


def refuse_flags(options: argparse.Namespace) -> None:
    for name in ("voxel", "offset"):
        if getattr(options, name) is not None:
            raise InputError(f"--{name} needs --volume")


def order_from(options: argparse.Namespace) -> tuple[Settings, VolumeOrder, list[Path]]:
    """The settings, the order, and the PSFs' files. A mistake is reported now, and just once."""
    for name in ("region", "mask", "like", "everywhere"):
        if getattr(options, name):
            raise InputError(f"--{name} is for pictures, and not for --volume")
    if options.page not in (0, "all"):
        raise InputError("--volume restores all the pages, so it takes no --page")
    check_settings(settings := flags.settings_from(options, VOLUME))
    files = []
    for spec in (options.blur, *(each for _, each in options.channel_blur if each != "none")):
        if spec.lower().startswith("file:"):
            files.append(KernelFile.parse(spec.partition(":")[2]).path)
        elif spec not in FROM_METADATA:
            parse_psf(spec)
    exceptions = dict(options.channel_blur)
    return settings, VolumeOrder(options.blur, exceptions, options.voxel, options.offset), files


def _voxel(text: str) -> Voxel:
    unit = 1000 if text.endswith("nm") else 1
    try:
        return Voxel.of([side / unit for side in flags.numbers(text.removesuffix("nm"))])
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
