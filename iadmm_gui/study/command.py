"""The `iadmm` command line that gives the selected run's result."""

import re
import shlex
import sys
from dataclasses import fields, replace
from pathlib import Path

from iadmm_gui.files.stacks import STACK_SUFFIXES
from iadmm_gui.files.writing import default_suffix
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.folders import RESTORED
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import FOR_DENOISER, Study
from iadmm_gui.study.volume.state import VolumeStudy
from solver import VOLUME, Blur, InputError, KernelBlur, PathBlur, Settings
from solver.basics import PRESETS

_TOO_MUCH = "this is more than a command line can hold; save a study, for `iadmm run`"


def restored_path(source: Source, *, all_pages: bool = False) -> Path:
    """The name to suggest for a result: beside the image, and of its kind."""
    path = source.picture.path or Path("pasted")
    suffix = default_suffix(source.picture)
    suffix = ".tif" if all_pages and suffix.lower() not in STACK_SUFFIXES else suffix
    name = f"{path.stem}{RESTORED}{suffix}"
    return Path(name) if source.sample else path.parent / name


def command_line(source: Source, study: Study, *, all_pages: bool = False) -> str:
    """The command as one line, quoted for this platform's shell."""
    words = command_words(source, study, all_pages=all_pages)
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quote a word, so that cmd and PowerShell leave & and commas alone. Paths hold no quotes."""
    return word if re.fullmatch(r"[\w.:/\\=+-]+", word) else f'"{word}"'


def command_words(source: Source, study: Study, *, all_pages: bool = False) -> list[str]:
    picture = source.picture
    if picture.path is None:
        raise InputError("a pasted image has no file for a command to name; open it from a file")
    if study.blur is None:
        raise InputError("there is no blur to remove yet")
    if isinstance(study, VolumeStudy):
        target = restored_path(source, all_pages=True)
        return ["iadmm", "deblur", str(picture.path), "-o", str(target), *_volume_flags(study)]
    page = ["--page", "all" if all_pages else str(picture.page + 1)]
    common = ["--blur", _spec(study.blur), *page * (all_pages or picture.page > 0)]
    if isinstance(study, Experiment):
        return ["iadmm", "simulate", str(picture.path), *_simulate_flags(study), *common]
    assert isinstance(study, PhotoEdit)
    target = restored_path(source, all_pages=all_pages)
    words = [
        "iadmm",
        "deblur",
        str(picture.path),
        "-o",
        str(target),
        *_deblur_flags(study),
        *common,
    ]
    for number, blur in enumerate(study.channels if all_pages else (), 1):
        if blur != study.blur:
            words += ["--channel-blur", f"{number}={_spec(blur) if blur else 'none'}"]
    return words


def _spec(blur: Blur) -> str:
    if isinstance(blur, KernelBlur) and blur.source is None:
        raise InputError("a command needs this kernel as a file; use File > Save Kernel first")
    if isinstance(blur, PathBlur):
        raise InputError(_TOO_MUCH)
    return blur.spec


def _volume_flags(study: VolumeStudy) -> list[str]:
    assert study.blur is not None
    words = ["--volume", "--blur", study.blur.spec]
    for number, psf in enumerate(study.channels, 1):
        if psf != study.blur:
            words += ["--channel-blur", f"{number}={psf.spec if psf else 'none'}"]
    words += ["--voxel", ",".join(map(repr, study.voxel))] if study.voxel else []
    words += [] if study.offset is None else ["--offset", repr(study.offset)]
    return words + _flags(study.current.settings, VOLUME)


def _simulate_flags(experiment: Experiment) -> list[str]:
    settings = experiment.current.settings
    preset = min(PRESETS, key=lambda name: len(_flags(settings, PRESETS[name])))
    noise = "--noise", repr(experiment.noise), "--seed", str(experiment.seed)
    return ["--preset", preset, *noise, *_flags(settings, PRESETS[preset])]


def _deblur_flags(edit: PhotoEdit) -> list[str]:
    region = edit.restored_region
    if edit.is_layered or (region and (region.mask or region.strength < 1)):
        raise InputError(_TOO_MUCH)
    return (["--region", region.spec] if region else []) + _flags(edit.current.settings, Settings())


def _flags(settings: Settings, defaults: Settings) -> list[str]:
    """The flags for the settings that differ from `defaults`. A flag is its field's name."""
    words = []
    if settings.denoiser is not None:  # which changes the command's defaults
        defaults = replace(defaults, **FOR_DENOISER)
    for field in fields(Settings):
        value, flag = getattr(settings, field.name), field.name.replace("_", "-")
        if value == getattr(defaults, field.name):
            continue
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif field.name == "parameters":
            words += [word for name, x in value for word in ("--parameter", f"{name}={x}")]
        else:
            words += [f"--{flag}", str(value)]
    return words
