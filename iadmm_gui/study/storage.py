"""Studies as versioned JSON. docs/files.md describes the format."""

import json
import os
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from iadmm_gui.files.atomic import write_atomically
from iadmm_gui.files.failures import explained
from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import Source, open_source, paste_source
from iadmm_gui.study.state import RunSpec, Study
from iadmm_gui.study.volume.source import open_volume
from iadmm_gui.study.volume.state import VolumeStudy
from solver import Blur, Finding, InputError, KernelBlur, PathBlur, Region, Settings
from solver.basics import UNBLURRED, parse_blur, require_choice
from solver.lab.goal import Goal
from solver.pipeline import Subject
from solver.volume import MeasuredPsf, Voxel

AnyStudy = PhotoEdit | Experiment | VolumeStudy

FORMAT, VERSION = "iadmm-study", 6
# What each version added, with the values that keep older studies' numbers.
_ADDED_ENTRIES: dict[int, dict[str, object]] = {
    3: {"region": None},
    4: {"goal": None},
    5: {"others": []},
    6: {"whole_blur": None, "selections_only": True},
}
_ADDED_SETTINGS: dict[int, dict[str, object]] = {
    2: {"data_term": "plain", "halos": 1.0, "tone": "auto"},
    3: {"shortcuts": True},
    4: {"relaxation": 1.0, "method": "iadmm", "parameters": ()},
    5: {"guard": "auto", "amount": 1.0, "grain": 0.0},
}
# Version 6 files may lack these too.
_OPTIONAL_SETTINGS = {"residual": "inertial", "denoiser": None}
_CROPS_RAW_SINCE = 6
_LARGEST_FILE = 512 * 2**20  # room for a pasted image


class _Link(Struct, omit_defaults=True):
    sha256: str
    page: int
    sample: str | None = None
    pasted: bytes | None = None
    path: str | None = None
    absolute_path: str | None = None


class _FreeFormBlur(Struct):
    """Either a `kernel` with its `source`, or a camera's `path`."""

    kernel: list[Any] | UnsetType = UNSET
    source: str | UnsetType | None = UNSET
    path: list[Any] | UnsetType = UNSET


_Blur = str | _FreeFormBlur | None


class _Selection(Struct):
    region: Region
    blur: _Blur


class _Run(Struct):
    slot: int
    settings: dict[str, Any]
    name: str
    pinned: bool
    hidden: bool


class _Finding(Struct):
    part: int
    channel: int
    blur: _Blur
    runners_up: list[_Blur]
    details: dict[str, Any]


class _Record(Struct):
    findings: list[_Finding]
    is_saved: bool
    all_pages: bool | None


class _Psf(Struct):
    values: list[Any]
    voxel: Voxel | None
    source: str | None


class _Volume(Struct):
    """`psfs` has each channel's spec, or its measured PSF."""

    psfs: list[str | _Psf | None]
    voxel: Voxel | None
    offset: float | None
    photons: float | None


class _File(Struct, kw_only=True):
    """Every kind of study has every entry, which older releases need."""

    format: str
    version: int
    image: _Link
    reference: _Link | None = None
    mode: str
    blur: _Blur
    runs: list[_Run]
    selected: int
    noise: float
    seed: int
    linked: bool
    region: Region | None
    goal: Goal | None
    others: list[_Selection]
    whole_blur: _Blur
    selections_only: bool
    channels: list[_Blur] = []
    channel: int = 0
    record: _Record | UnsetType = UNSET
    volume: _Volume | UnsetType = UNSET


@dataclass(frozen=True)
class Record:
    """What is remembered of a photograph besides its edit.

    Each of `findings` has its part (0 for the whole, and then the selections) and its channel.
    """

    findings: tuple[tuple[int, int, Finding], ...] = ()
    is_saved: bool = False
    all_pages: bool | None = None


@dataclass(frozen=True)
class ImageLink:
    """Where a study's image may be, most likely first, and what it was when the study was saved."""

    places: tuple[Path, ...]
    page: int
    digest: str
    pasted: bytes | None = None
    is_volume: bool = False

    def leads_to(self, source: Source) -> bool:
        return source.digest == self.digest and source.picture.path in (*self.places, None)

    def fetch(self) -> "Source | Mismatch":
        """The image as it was saved, or what is wrong."""
        if self.pasted is not None:
            return paste_source(self.pasted)
        changed = None
        for place in filter(os.path.isfile, self.places):
            try:
                source = (open_volume if self.is_volume else open_source)(place, self.page)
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
    study: AnyStudy
    image: ImageLink
    reference: ImageLink | None
    record: Record
    version: int

    def fitted_to(self, source: Source, reference: Source | None) -> tuple[AnyStudy, Source | None]:
        """The study and its reference. Older formats know a RAW file only without its crop."""
        study, crop = self.study, source.picture.metadata.crop
        if crop and self.version < _CROPS_RAW_SINCE and isinstance(study, PhotoEdit):
            study = study.after_cropping(crop[0])
        return study, reference and reference.as_reference_for(source)


def write_study(
    path: Path, study: Study, source: Source, reference: Source | None, *, overwrite: bool = False
) -> None:
    links = _encode_link(source, path), _encode_link(reference, path) if reference else None
    write_atomically(path, _encode(study, *links, UNSET, indent=2), overwrite=overwrite)


def encode_remembered(
    edit: PhotoEdit, record: Record, image: Path, page: int, digest: str
) -> bytes:
    """A study of the file `image`, with the record of its searches."""
    findings = [
        _Finding(
            part,
            channel,
            _encode_blur(found.blur),
            list(map(_encode_blur, found.runners_up)),
            {name: x for name, x in vars(found).items() if name not in ("blur", "runners_up")},
        )
        for part, channel, found in record.findings
    ]
    link = _Link(digest, page, path=image.name, absolute_path=str(image))
    return _encode(edit, link, None, _Record(findings, record.is_saved, record.all_pages), None)


def _encode(
    study: Study,
    image: _Link,
    reference: _Link | None,
    record: _Record | UnsetType,
    indent: int | None,
) -> bytes:
    edit = study if isinstance(study, PhotoEdit) else PhotoEdit()
    experiment = study if isinstance(study, Experiment) else Experiment()
    file = _File(
        format=FORMAT,
        version=VERSION,
        image=image,
        reference=reference,
        mode="restore" if study is edit else "simulate",
        blur=_encode_blur(study.blur),
        runs=[_Run(**asdict(run)) for run in study.runs],
        selected=study.selected,
        noise=experiment.noise,
        seed=experiment.seed,
        linked=study.linked,
        region=edit.region,
        goal=study.goal,
        others=[_Selection(each.region, _encode_blur(each.blur)) for each in edit.others],
        channels=list(map(_encode_blur, edit.channels)),
        channel=edit.channel,
        whole_blur=_encode_blur(edit.whole_blur),
        selections_only=edit.selections_only,
        record=record,
    )
    if isinstance(study, VolumeStudy):
        volume = _Volume(
            [*map(_encode_psf, study.channels)], study.voxel, study.offset, study.photons
        )
        changes = {"blur": None, "seed": study.seed, "channel": study.channel}
        file = msgspec.structs.replace(file, mode="volume", volume=volume, **changes)
    text = json.dumps(msgspec.to_builtins(file, enc_hook=np.generic.item), indent=indent)
    return text.encode() + b"\n"


def read_study(path: Path) -> SavedStudy:
    with explained("open", path):
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("it is too large to be a study")
        return decode_study(path.read_bytes(), path.absolute().parent)


def decode_study(data: bytes, folder: Path) -> SavedStudy:
    """Read a study whose relative paths start at `folder`."""
    file = _validate(_parse(data))
    require_choice("the mode", file.mode, ("simulate", "restore", "volume"))
    common: dict[str, Any] = {
        "blur": _decode_blur(file.blur),
        "runs": tuple(_decode_run(run, file.version) for run in file.runs),
        "selected": file.selected,
        "linked": file.linked,
        "goal": file.goal,
    }
    study: AnyStudy
    if file.mode == "volume":
        if (volume := file.volume) is UNSET or not 0 <= file.channel < len(volume.psfs):
            raise InputError('the entry "volume" is missing, or has no PSF for its channel')
        psfs = tuple(map(_decode_psf, volume.psfs))
        common["blur"] = psfs[file.channel]
        study = VolumeStudy(
            **common,
            channels=psfs,
            channel=file.channel,
            voxel=volume.voxel,
            offset=volume.offset,
            photons=volume.photons,
            seed=file.seed,
        )
    elif file.mode == "restore":
        others = (
            Subject(_with_defaults(x.region), _decode_blur(x.blur) or UNBLURRED)
            for x in file.others
        )
        channels = tuple(map(_decode_blur, file.channels))
        study = PhotoEdit(
            **common,
            region=file.region and _with_defaults(file.region),
            others=tuple(others),
            whole_blur=_decode_blur(file.whole_blur),
            selections_only=file.selections_only and file.region is not None,
            channels=channels,
            channel=file.channel,
        )
    elif file.region or file.others:
        raise InputError("a simulation has no region")
    else:
        study = Experiment(**common, noise=file.noise, seed=file.seed)
    reference = _decode_link(file.reference, folder) if file.reference else None
    record = _decode_record(file.record) if isinstance(file.record, _Record) else Record()
    image = replace(_decode_link(file.image, folder), is_volume=file.mode == "volume")
    return SavedStudy(study, image, reference, record, file.version)


def _decode_record(record: _Record) -> Record:
    def finding(stored: _Finding) -> Finding:
        try:
            found = msgspec.convert(stored.details | {"blur": None, "runners_up": ()}, Finding)
        except msgspec.ValidationError as error:
            raise InputError("the record of its search is damaged") from error
        runners_up = tuple(filter(None, map(_decode_blur, stored.runners_up)))
        return replace(found, blur=_decode_blur(stored.blur), runners_up=runners_up)

    findings = tuple((each.part, each.channel, finding(each)) for each in record.findings)
    return Record(findings, record.is_saved, record.all_pages)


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


def _validate(entries: object) -> _File:
    if not isinstance(entries, dict) or entries.get("format") != FORMAT:
        raise InputError("it is not an IADMM Deblur study")
    if isinstance(version := entries.get("version"), int):
        if version > VERSION:
            raise InputError(
                f"it was saved by a newer IADMM Deblur (format {version}; this one reads up to "
                f"{VERSION}), so update the program"
            )
        entries = entries | _added_since(version, _ADDED_ENTRIES)
    try:
        return msgspec.convert(entries, _File)
    except (msgspec.ValidationError, UnicodeError) as error:
        problem, _, place = str(error).replace("`", '"').partition(' - at "$.')
        problem = problem.replace("Object missing required field", "it lacks the entry")
        where = f'in the entry "{place}, ' if place else ""
        raise InputError(f"{where}{problem[:1].lower()}{problem[1:]}") from error


def _added_since(version: int, added: dict[int, dict[str, object]]) -> dict[str, object]:
    return {name: x for since, each in added.items() if version < since for name, x in each.items()}


def _decode_run(run: _Run, version: int) -> RunSpec:
    stored: dict[str, Any] = _OPTIONAL_SETTINGS | _added_since(version, _ADDED_SETTINGS)
    stored |= run.settings
    names = {field.name for field in fields(Settings)}
    if unknown := sorted(stored.keys() - names):
        raise InputError(f'"{unknown[0]}" is not a setting')
    # None may be left out: a default could change, and the numbers with it.
    if missing := sorted(names - stored.keys()):
        raise InputError(f'the setting "{missing[0]}" is missing')
    return RunSpec(run.slot, Settings(**stored), run.name, run.pinned, run.hidden)


def _with_defaults(region: Region) -> Region:
    """msgspec leaves a field that a file lacks unset, and would leave it out when saving."""
    return replace(region)


def _encode_blur(blur: Blur | None) -> _Blur:
    if isinstance(blur, PathBlur):
        return _FreeFormBlur(path=blur.path.tolist())
    if isinstance(blur, KernelBlur):
        return _FreeFormBlur(np.asarray(blur.values).tolist(), blur.source)
    return blur.spec if blur else None


def _decode_blur(stored: _Blur) -> Blur | None:
    if not isinstance(stored, _FreeFormBlur):
        return None if stored is None else parse_blur(stored)
    if stored.path is not UNSET:
        return PathBlur(stored.path)
    if stored.kernel is UNSET:
        raise InputError('a blur lacks the entry "kernel"')
    # A study's kernel comes either from a file or from the search.
    return KernelBlur(stored.kernel, stored.source or None, estimated=not stored.source)


def _encode_psf(psf: Blur | None) -> str | _Psf | None:
    if isinstance(psf, MeasuredPsf):
        return _Psf(np.asarray(psf.values).tolist(), psf.voxel, psf.source)
    return psf.spec if psf else None


def _decode_psf(stored: str | _Psf | None) -> Blur | None:
    if isinstance(stored, _Psf):
        return MeasuredPsf(stored.values, stored.voxel and Voxel.of(stored.voxel), stored.source)
    return _decode_blur(stored)


def _encode_link(source: Source, study_path: Path) -> _Link:
    digest, page = source.digest, source.picture.page
    if source.sample:
        return _Link(digest, page, sample=source.sample.file)
    if (path := source.picture.path) is None:
        return _Link(digest, page, pasted=source.pasted)
    try:
        relative = Path(os.path.relpath(path, study_path.absolute().parent))
    except ValueError:  # on another drive
        relative = path
    return _Link(digest, page, path=relative.as_posix(), absolute_path=str(path))


def _decode_link(link: _Link, folder: Path) -> ImageLink:
    if link.pasted is not None:
        places = []
    elif link.sample is not None:
        samples = [sample.path for sample in SAMPLES if sample.file == link.sample]
        places = samples or [folder / link.sample]
    elif link.path is not None and link.absolute_path is not None:
        places = [Path(os.path.normpath(folder / link.path)), Path(link.absolute_path)]
    else:
        raise InputError('an image lacks the entry "path" or "absolute_path"')
    return ImageLink(tuple(dict.fromkeys(places)), link.page, link.sha256, link.pasted)
