"""Colour spaces that a file names without a profile. They are kept as PNG's chunks for that."""

import struct

Tags = tuple[tuple[bytes, bytes], ...]

# The codes of ITU-T H.273 that viewers show as sRGB.
_USUAL_PRIMARIES, _USUAL_TRANSFERS = (1, 2), (1, 2, 6, 13, 14, 15)
_USUAL_GAMMA = range(45000, 46000)  # PNG stores 100,000 / 2.2
_USUAL_POINTS = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


def from_codes(primaries: int, transfer: int) -> Tags:
    """From HEIC's and AVIF's codes, which the cICP chunk shares."""
    if primaries in _USUAL_PRIMARIES and transfer in _USUAL_TRANSFERS:
        return ()
    return ((b"cICP", bytes([primaries % 256, transfer % 256, 0, 1])),)


def to_codes(tags: Tags) -> tuple[int, int] | None:
    codes = dict(tags).get(b"cICP", b"")
    return (codes[0], codes[1]) if len(codes) > 1 and from_codes(codes[0], codes[1]) else None


def is_unusual(tags: Tags) -> bool:
    """Tags that only say sRGB are no loss, since viewers assume it."""
    chunks = dict(tags)
    if b"cICP" in chunks or b"sRGB" in chunks:
        return to_codes(tags) is not None
    points = chunks.get(b"cHRM", b"")
    found = struct.unpack(">8I", points) if len(points) == 32 else _USUAL_POINTS
    gamma = int.from_bytes(chunks.get(b"gAMA", _USUAL_GAMMA[0].to_bytes(4)))
    is_wide = any(abs(one - other) > 500 for one, other in zip(found, _USUAL_POINTS, strict=True))
    return is_wide or gamma not in _USUAL_GAMMA
