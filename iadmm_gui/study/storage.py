"""Studies as versioned JSON. docs/files.md describes the format."""

import base64
import binascii
import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from iadmm_gui.files.atomic import write_atomically
from iadmm_gui.files.failures import explained
from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.study.goal import Goal
from iadmm_gui.study.source import Source, open_source, paste_source
from iadmm_gui.study.state import RunSpec, Study
from solver import Blur, InputError, KernelBlur, PathBlur, Region, Settings
from solver.basics import UNBLURRED, parse_blur
from solver.pipeline import Mask, Subject

FORMAT, VERSION = "iadmm-study", 5
# The settings that each format added, with the values that keep older studies' numbers.
_ADDED_IN: dict[int, dict[str, object]] = {
    2: {"data_term": "plain", "halos": 1.0, "tone": "auto"},
    3: {"shortcuts": True},
    4: {"relaxation": 1.0, "method": "iadmm", "parameters": ()},
    5: {"guard": "auto", "amount": 1.0, "grain": 0.0},
}
_LARGEST_FILE = 512 * 2**20  # room for a pasted image

Value = TypeVar("Value")
Plain = TypeVar("Plain", Region, Goal)


@dataclass(frozen=True)
class ImageLink:
    """Where a study's image may be, most likely first, and what it was when the study was saved."""

    places: tuple[Path, ...]
    page: int
    digest: str
    pasted: bytes | None = None

    def leads_to(self, source: Source) -> bool:
        return source.digest == self.digest and source.picture.path in (*self.places, None)

    def fetch(self) -> "Source | Mismatch":
        """The image as it was saved, or what is wrong."""
        if self.pasted is not None:
            return paste_source(self.pasted)
        changed = None
        for place in filter(os.path.isfile, self.places):
            try:
                source = open_source(place, self.page)
            except InputError as error:
                return Mismatch(f"The study's image has changed: {error}.", None)
            if source.digest == self.digest:
                return source
            changed = changed or Mismatch(f"{place} has changed since the study was saved.", source)
        return changed or Mismatch(f"The study's image is no longer at {self.places[0]}.", None)


@dataclass(frozen=True)
class Mismatch:
    """An image that has moved, or the `changed` one that is there in its place."""

    message: str
    changed: Source | None


@dataclass(frozen=True)
class SavedStudy:
    study: Study
    image: ImageLink
    reference: ImageLink | None


def write_study(
    path: Path, study: Study, source: Source, reference: Source | None, *, overwrite: bool = False
) -> None:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "image": _encode_link(source, path),
        "reference": reference and _encode_link(reference, path),
        **{field.name: getattr(study, field.name) for field in fields(Study)},
        "blur": _encode_blur(study.blur),
        "region": study.region and _encode_region(study.region),
        "others": [
            {"region": _encode_region(each.region), "blur": _encode_blur(each.blur)}
            for each in study.others
        ],
        "channels": list(map(_encode_blur, study.channels)),
        "goal": study.goal and asdict(study.goal),
        "runs": [asdict(run) for run in study.runs],
    }
    write_atomically(path, json.dumps(document, indent=2).encode() + b"\n", overwrite=overwrite)


def read_study(path: Path) -> SavedStudy:
    with explained("open", path):
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("it is too large to be a study")
        return decode_study(path.read_bytes(), path.absolute().parent)


def decode_study(data: bytes, folder: Path) -> SavedStudy:
    """Read a study whose relative paths start at `folder`."""
    document = _parse(data)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("it is not an IADMM Deblur study")
    if (version := _take(document, "version", int)) > VERSION:
        raise InputError(
            f"it was saved by a newer IADMM Deblur (format {version}; this one reads up to "
            f"{VERSION}), so update the program"
        )
    plain = ("mode", "selected", "noise", "seed", "linked")
    document = {"channels": [], "channel": 0} | document
    study = Study(
        channels=tuple(map(_decode_blur, _take(document, "channels", list))),
        channel=_take(document, "channel", int),
        blur=_decode_blur(_take(document, "blur", object)),
        region=_decode_region(_take(document, "region", object), version) if version >= 3 else None,
        others=tuple(map(_decode_subject, _take(document, "others", list) if version >= 5 else ())),
        goal=_decode(Goal, _take(document, "goal", object)) if version >= 4 else None,
        runs=tuple(_decode_run(run, version) for run in _take(document, "runs", list)),
        **{name: _take(document, name, object) for name in plain},  # type: ignore[arg-type]
    )
    reference = document.get("reference")
    return SavedStudy(
        study,
        _decode_link(_take(document, "image", dict), folder),
        None if reference is None else _decode_link(reference, folder),
    )


def _parse(data: bytes) -> object:
    if not data.strip():
        raise InputError("the file is empty")
    try:
        return json.loads(data)  # detects UTF-8, UTF-16 and UTF-32, with or without a mark
    except json.JSONDecodeError as error:
        raise InputError(f"it is not a study, or is damaged at line {error.lineno}") from error
    except UnicodeDecodeError as error:
        raise InputError("it is not a study, or its text is not in UTF-8") from error
    except (ValueError, RecursionError) as error:
        raise InputError("it is not an IADMM Deblur study") from error


def _take(section: object, name: str, kind: type[Value]) -> Value:
    if not isinstance(section, dict) or name not in section:
        raise InputError(f'the entry "{name}" is missing')
    if not isinstance(value := section[name], kind):
        raise InputError(f'the entry "{name}" has the wrong type')
    return value


def _decode_run(run: Any, version: int) -> RunSpec:
    stored = {
        k: v for since, added in _ADDED_IN.items() if version < since for k, v in added.items()
    }
    stored |= _take(run, "settings", dict)
    names = [field.name for field in fields(Settings)]
    if unknown := sorted(set(stored) - set(names)):
        raise InputError(f'"{unknown[0]}" is not a setting')
    # None may be left out: a default could change, and the numbers with it.
    settings: dict[str, Any] = {name: _take(stored, name, object) for name in names}
    values: dict[str, Any] = {
        field.name: _take(run, field.name, object) for field in fields(RunSpec)
    }
    values["settings"] = Settings(**settings)
    return RunSpec(**values)


def _decode(kind: type[Plain], stored: object) -> Plain | None:
    if stored is None:
        return None
    values: dict[str, Any] = {
        field.name: _take(stored, field.name, object) for field in fields(kind)
    }
    return kind(**values)


def _encode_region(region: Region) -> dict[str, object]:
    stored = asdict(region)
    if region.mask:
        stored["mask"]["levels"] = base64.b64encode(region.mask.levels).decode()
    return stored


def _decode_region(stored: object, version: int) -> Region | None:
    if not isinstance(stored, dict):
        return _decode(Region, stored)
    stored = ({"mask": None, "strength": 1.0} if version < 5 else {}) | stored
    if (mask := _take(stored, "mask", object)) is not None:
        levels = _from_base64(_take(mask, "levels", str), "mask")
        stored["mask"] = Mask(_take(mask, "rows", int), _take(mask, "columns", int), levels)
    return _decode(Region, stored)


def _decode_subject(stored: object) -> Subject[Blur]:
    region = _decode_region(_take(stored, "region", dict), VERSION)
    assert region is not None
    return Subject(region, _decode_blur(_take(stored, "blur", object)) or UNBLURRED)


def _from_base64(text: str, what: str) -> bytes:
    try:
        return base64.b64decode(text)
    except (binascii.Error, ValueError) as error:
        raise InputError(f"its {what} is damaged") from error


def _encode_blur(blur: Blur | None) -> object:
    if isinstance(blur, PathBlur):
        return {"path": blur.path.tolist()}
    if isinstance(blur, KernelBlur):
        return {"kernel": np.asarray(blur.values).tolist(), "source": blur.source}
    return blur and blur.spec


def _decode_blur(stored: object) -> Blur | None:
    if stored is None or isinstance(stored, str):
        return None if stored is None else parse_blur(stored)
    if isinstance(stored, dict) and "path" in stored:
        return PathBlur(_take(stored, "path", list))
    values, source = _take(stored, "kernel", list), _take(stored, "source", object)
    return KernelBlur(values, source if isinstance(source, str) else None)


def _encode_link(source: Source, study_path: Path) -> dict[str, object]:
    link: dict[str, object] = {"sha256": source.digest, "page": source.picture.page}
    if source.sample:
        return link | {"sample": source.sample.file}
    if (path := source.picture.path) is None:
        return link | {"pasted": base64.b64encode(source.pasted or b"").decode()}
    try:
        relative = Path(os.path.relpath(path, study_path.absolute().parent))
    except ValueError:  # on another drive
        relative = path
    return link | {"path": relative.as_posix(), "absolute_path": str(path)}


def _decode_link(stored: Any, folder: Path) -> ImageLink:
    page, digest = _take(stored, "page", int), _take(stored, "sha256", str)
    if "pasted" in stored:
        pasted = _from_base64(_take(stored, "pasted", str), "pasted image")
        return ImageLink((), page, digest, pasted)
    if "sample" in stored:
        name = _take(stored, "sample", str)
        places = [sample.path for sample in SAMPLES if sample.file == name] or [folder / name]
    else:
        relative = Path(os.path.normpath(folder / _take(stored, "path", str)))
        places = [relative, Path(_take(stored, "absolute_path", str))]
    return ImageLink(tuple(dict.fromkeys(places)), page, digest)
