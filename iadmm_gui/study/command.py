"""The `iadmm` command line that gives the selected run's result."""

import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

from iadmm_gui.files.writing import default_suffix, writable_suffix
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import InputError, KernelBlur, Settings
from solver.settings import PRESETS


def restored_name(path: Path, suffix: str | None = None) -> str:
    return f"{path.stem}-restored{suffix or writable_suffix(path)}"


def restored_path(source: Source) -> Path:
    """The name to suggest for a result: beside the image, and of its kind."""
    path = source.picture.path or Path("pasted")
    name = restored_name(path, default_suffix(source.picture))
    return Path(name) if source.sample else path.parent / name


def command_line(source: Source, study: Study) -> str:
    """Quoted for this platform's shell."""
    words = command_words(source, study)
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def command_words(source: Source, study: Study) -> list[str]:
    picture, settings = source.picture, study.current.settings
    if picture.path is None:
        raise InputError("a pasted image has no file for a command to name; open it from a file")
    if study.blur is None:
        raise InputError("there is no blur to remove yet")
    if isinstance(study.blur, KernelBlur) and study.blur.source is None:
        raise InputError("a command needs this kernel as a file; use File > Save Kernel first")
    if study.mode == "simulate":
        preset = min(PRESETS, key=lambda name: len(_flags(settings, PRESETS[name])))
        words = ["simulate", str(picture.path), "--preset", preset]
        words += ["--noise", repr(study.noise), "--seed", str(study.seed)]
        words += _flags(settings, PRESETS[preset])
    else:
        words = ["deblur", str(picture.path), "-o", str(restored_path(source))]
        words += ["--region", study.restored_region.spec] if study.restored_region else []
        words += _flags(settings, Settings())
    page = ["--page", str(picture.page + 1)] if picture.page else []
    return ["iadmm", *words, "--blur", study.blur.spec, *page]


def _flags(settings: Settings, defaults: Settings) -> list[str]:
    """Each setting's flag is its name, with hyphens."""
    words = []
    for field in fields(Settings):
        value, flag = getattr(settings, field.name), field.name.replace("_", "-")
        if value == getattr(defaults, field.name):
            continue
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}", str(value)]
    return words
