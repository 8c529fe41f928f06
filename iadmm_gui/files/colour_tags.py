"""Colour spaces that a file declares without an ICC profile, held as PNG's colour chunks."""

import struct

Tags = tuple[tuple[bytes, bytes], ...]

# The codes of ITU-T H.273 that viewers show as sRGB.
_SRGB_PRIMARIES, _SRGB_TRANSFERS = (1, 2), (1, 2, 6, 13, 14, 15)
_SRGB_GAMMA = range(45000, 46000)  # PNG stores 100,000 / 2.2
_SRGB_POINTS = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


def from_codes(primaries: int, transfer: int) -> Tags:
    """A cICP chunk for these H.273 codes, which HEIC and AVIF use. sRGB needs none."""
    if primaries in _SRGB_PRIMARIES and transfer in _SRGB_TRANSFERS:
        return ()
    return ((b"cICP", bytes([primaries % 256, transfer % 256, 0, 1])),)


def to_codes(tags: Tags) -> tuple[int, int] | None:
    codes = dict(tags).get(b"cICP", b"")
    return (codes[0], codes[1]) if len(codes) > 1 and from_codes(codes[0], codes[1]) else None


def is_unusual(tags: Tags) -> bool:
    """Whether the tags describe anything but sRGB, which viewers assume when there are none."""
    chunks = dict(tags)
    if b"cICP" in chunks or b"sRGB" in chunks:
        return to_codes(tags) is not None
    points = chunks.get(b"cHRM", b"")
    found = struct.unpack(">8I", points) if len(points) == 32 else _SRGB_POINTS
    gamma = int.from_bytes(chunks.get(b"gAMA", _SRGB_GAMMA[0].to_bytes(4)))
    is_wide = any(abs(one - other) > 500 for one, other in zip(found, _SRGB_POINTS, strict=True))
    return is_wide or gamma not in _SRGB_GAMMA
