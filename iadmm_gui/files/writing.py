"""Saving pixels with the depth and metadata of their Picture, and reporting what is lost."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from iadmm_gui.files.atomic import check_writable, is_same_file, write_atomically
from iadmm_gui.files.colour_tags import is_unusual, to_codes
from iadmm_gui.files.exif import Block, Tag
from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS, RAW, RAW_SUFFIXES, Format
from iadmm_gui.files.optional import optional_library
from iadmm_gui.files.picture import SEPARATION, Metadata, Picture
from iadmm_gui.files.stored import Stored, bands, opaque_level, profile_space
from solver import InputError
from solver.basics import Array

_BY_SUFFIX = {suffix: entry for entry in FORMATS.values() for suffix in entry.suffixes}
WRITABLE_SUFFIXES = tuple(_BY_SUFFIX)

CLIPPED = (
    "Some restored values were too bright for the file's type, and were clipped. To keep them, "
    "save the image as floating point."
)
_NEVER_DEFAULT = ("GIF", "BMP")


@dataclass(frozen=True)
class _Plan:
    """How a Picture will be stored in one format, and what that loses."""

    format: Format
    dtype: np.dtype[np.generic]
    bits: int
    full_scale: float
    metadata: Metadata
    losses: tuple[str, ...]


def write_picture(
    path: Path, pixels: Array, like: Picture, *, overwrite: bool = False, quality: int | None = None
) -> tuple[str, ...]:
    """Save `pixels` with the depth, scale, alpha and metadata of `like`, and say what was lost.

    The pixels are on the scale of `like.pixels`. `quality` is for the lossy formats.
    """
    with explained("save", path):
        target = format_of(path)
        if like.format == RAW and like.path and is_same_file(path, like.path):
            raise InputError("it is the RAW file itself, which is never written to")
    check_writable(path, overwrite=overwrite)
    with explained("save", path):
        stored, lost = as_stored(pixels, like, target)
        try:
            data = target.encode(replace(stored, quality=quality or target.quality))
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(f"the {target.name} encoder failed ({error})") from error
    write_atomically(path, data, overwrite=overwrite)
    return lost


def losses(path: Path, like: Picture) -> tuple[str, ...]:
    """Notes on what saving `like` to `path` would lose, that another format could keep."""
    with explained("save", path):
        return _plan(format_of(path), like).losses


def never_kept(like: Picture, *, is_whole_stack: bool) -> tuple[str, ...]:
    """Notes on what no format keeps. A whole stack, in its own format, keeps a little more."""
    extras = (x for x in like.metadata.extras if not (x.format or (x.in_stack and is_whole_stack)))
    return tuple(dict.fromkeys(f"The {each.name} is not kept." for each in extras))


def check_format(path: Path) -> None:
    """Raise now, before any long work, if the name gives no format that can be written."""
    with explained("save", path):
        if format_of(path).name == "FITS":
            optional_library("astropy", "fits", "FITS")


def default_suffix(like: Picture) -> str:
    """The suffix of the picture's own format if that can hold it, or else of TIFF or PNG."""
    if like.format == RAW:
        return ".tif"
    own = FORMATS.get(like.format or "")
    if own is None or own.name in _NEVER_DEFAULT or _loses_pixels_or_colour(own, like):
        return ".tif" if _needs_tiff(like) else ".png"
    return suffix_in(own, like.path or Path())


def writable_suffix(path: Path) -> str:
    """The default suffix for a result, judged from the input's name alone."""
    if path.suffix.lower() in RAW_SUFFIXES:
        return ".tif"
    own = _BY_SUFFIX.get(path.suffix.lower())
    return ".png" if own is None or own.name in _NEVER_DEFAULT else path.suffix


def suffix_in(target: Format, path: Path) -> str:
    """The path's suffix if it belongs to the format, or else the format's usual one."""
    return path.suffix if path.suffix.lower() in target.suffixes else target.suffixes[0]


def _loses_pixels_or_colour(own: Format, like: Picture) -> bool:
    too_deep = (like.bits > own.depths[-1] or _needs_tiff(like)) and not own.holds_any_number
    return too_deep or len(like.metadata.icc or b"") > own.max_icc


def format_of(path: Path) -> Format:
    if path.suffix.lower() in RAW_SUFFIXES:
        raise InputError("RAW files are never written; end its name in .tif")
    if path.suffix.lower() not in _BY_SUFFIX:
        *usual, last = (entry.suffixes[0] for entry in FORMATS.values())
        raise InputError(f"its name must end in {', '.join(usual)} or {last}")
    return _BY_SUFFIX[path.suffix.lower()]


def _needs_tiff(like: Picture) -> bool:
    return like.is_float or like.is_signed or like.bits > 16


def _plan(target: Format, like: Picture) -> _Plan:
    name, lost = target.name, []
    if max(like.pixels.shape[:2]) > target.max_side:
        raise InputError(f"{name} holds at most {target.max_side} pixels a side; save it as TIFF")

    if target.holds_any_number and (_needs_tiff(like) or like.format == name):
        bits = max(like.bits, 32) if like.is_float and like.bits != 16 else like.bits
        kind = "f" if like.is_float else "i" if like.is_signed else "u"
        dtype = np.dtype(f"{kind}{next(size for size in (1, 2, 4, 8) if bits <= 8 * size)}")
        full_scale = like.full_scale
    else:
        wanted = 16 if like.is_float else like.bits
        bits = next((depth for depth in target.depths if depth >= wanted), target.depths[-1])
        dtype, full_scale = np.dtype("u1" if bits == 8 else "u2"), 2.0**bits - 1
        if _needs_tiff(like):
            integer = "signed" if like.is_signed else f"{like.bits}-bit"
            kind = "floating-point" if like.is_float else integer
            lost.append(
                f"{name} cannot hold {kind} values: those from 0 to {like.full_scale:g} "
                f"become {bits}-bit levels, and any others are clipped."
            )
        elif like.bits > bits:
            lost.append(f"{name} holds {bits} bits a channel, not the original {like.bits}.")

    if target.quality and name != like.format:
        lost.append(f"{name} compression loses a little fine detail.")
    if name == "GIF" and like.pixels.ndim == 3:
        lost.append("GIF holds only 256 colours.")
    if not target.holds_alpha and like.alpha is not None and like.alpha.min() < 1:
        lost.append(f"Transparency is not kept in {name}: transparent areas become white.")
    metadata, dropped = _fitting_metadata(target, like.metadata)
    lost += (f"The {item} is not kept in {name}." for item in dict.fromkeys(dropped))
    return _Plan(target, dtype, bits, full_scale, metadata, tuple(lost))


def _fitting_metadata(target: Format, metadata: Metadata) -> tuple[Metadata, list[str]]:
    icc, dpi, dropped = metadata.icc, metadata.dpi, []
    if icc and (
        len(icc) > target.max_icc or (profile_space(icc) == b"GRAY" and not target.holds_grey)
    ):
        icc = None
        dropped.append("ICC colour profile")
    codes = to_codes(metadata.colour_tags)
    keeps_tags = target.name == "PNG" or (codes and target.holds_colour_codes)
    # H.273 codes take precedence over an ICC profile, and a profile over the other tags.
    if not keeps_tags and (codes or (not metadata.icc and is_unusual(metadata.colour_tags))):
        dropped.append("tag that gives its gamma or colour space")
    dropped += (each.name for each in metadata.extras if each.format not in (None, target.name))
    extras = tuple(each for each in metadata.extras if each.format == target.name)
    if metadata.calibration and not dpi and target.name != "TIFF":
        dropped.append("pixel size")
    blocks: dict[str, Any] = {"exif": metadata.exif, "xmp": metadata.xmp, "iptc": metadata.iptc}
    if metadata.exif and 0 < target.max_exif < len(metadata.exif):
        from iadmm_gui.files.exif_copying import UNREADABLE, without_maker_note

        with suppress(*UNREADABLE):
            blocks["exif"] = without_maker_note(metadata.exif)
            if Tag.MAKER_NOTE in Block(metadata.exif).camera_entries:
                dropped.append("maker note")
    for kind, block in blocks.items():
        if block and len(block) > getattr(target, f"max_{kind}"):
            blocks[kind] = None
            dropped.append(f"{kind.upper()} data")
    if dpi and max(dpi) > target.max_dpi:
        dpi = None
        if not (blocks["exif"] and Block(blocks["exif"]).dpi):
            dropped.append("resolution")
    return replace(metadata, icc=icc, dpi=dpi, extras=extras, **blocks), dropped


def as_stored(
    pixels: Array, like: Picture, target: Format, *, all_pages: bool = False
) -> tuple[Stored, tuple[str, ...]]:
    """The samples and metadata that a format's encoder takes, and notes on all that is lost."""
    plan, (height, width) = _plan(target, like), pixels.shape[:2]
    metadata = plan.metadata
    if like.page_count > 1 and like.is_float and not np.isfinite(like.pixels).any():
        pixels = np.full_like(pixels, np.nan)  # a stack's empty page stays empty
    if metadata.exif:
        block = Block(metadata.exif)
        block.set_size(width, height)
        metadata = replace(metadata, exif=bytes(block.data))
    space = profile_space(metadata.icc) if metadata.icc else None
    # Grey under an RGB profile, as from a grey palette, is only valid as RGB.
    is_grey = pixels.ndim == 2 and plan.format.holds_grey and space != b"RGB "
    alpha = like.alpha
    has_alpha = alpha is not None and plan.format.holds_alpha

    inverts = is_grey and metadata.min_is_white and plan.format.name == "TIFF"
    colours = 1 if is_grey else 3
    if separation := metadata.extra(SEPARATION):
        pixels, colours = separation.changed_to(np.atleast_3d(pixels)), 4
        others = tuple(each for each in metadata.extras if each.name != SEPARATION)
        metadata = replace(metadata, icc=separation.icc, extras=others)
    samples = np.empty((height, width, colours + has_alpha), plan.dtype)
    for rows in bands(height, width):
        band = np.atleast_3d(like.developed(pixels[rows]))
        band = 1 - band if inverts else band
        if alpha is not None and has_alpha:
            samples[rows, :, -1] = _quantised(
                alpha[rows], opaque_level(plan.dtype, plan.bits), plan
            )
        elif alpha is not None:
            opacity = alpha[rows, :, np.newaxis]
            band = band.clip(0, 1) * opacity + (1 - opacity)
        samples[rows, :, :colours] = _quantised(band, plan.full_scale, plan)
    # Clipped highlights are normal in a photograph, but lose data in a scientific image.
    is_measured = like.bits > 8 and pixels.ndim == 2 and plan.dtype.kind != "f"
    clips = is_measured and np.any(pixels > 1.01) and not np.any(like.pixels >= 1)
    gone = never_kept(like, is_whole_stack=all_pages and target.name == like.format)
    stored = Stored(samples, plan.bits, has_alpha, metadata, min_is_white=inverts)
    return stored, (*plan.losses, *gone, *([CLIPPED] if clips else []))


def _quantised(band: Array, full_scale: float, plan: _Plan) -> Array:
    """Scale to stored values. Integers are rounded and clipped, and NaN becomes 0."""
    is_float = plan.dtype.kind == "f"
    precision = np.float64 if is_float or plan.bits > 16 else np.float32
    with np.errstate(over="ignore", invalid="ignore"):
        values: Array = np.multiply(band, full_scale, dtype=precision)
    if is_float:
        largest = float(np.finfo(plan.dtype.name).max)
        return values.clip(-largest, largest, out=values, where=np.isfinite(values))
    highest = opaque_level(plan.dtype, plan.bits)
    lowest = -highest - 1 if plan.dtype.kind == "i" else 0
    if plan.bits > 53:
        highest = float(np.nextafter(highest, 0))  # as a float it was rounded up, out of range
    values[np.isnan(values)] = 0
    return np.rint(values.clip(lowest, highest, out=values), out=values)
