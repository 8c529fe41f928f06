"""Wrapping IPTC records (captions and copyright) in a Photoshop image resource."""

import struct

_IPTC_RESOURCE = b"8BIM\x04\x04"
# The datasets of record 2 that name a place: its code and name, city, district, state and country.
_PLACES = {bytes([2, dataset]) for dataset in (26, 27, 90, 92, 95, 100, 101)}


def without_location(iptc: bytes) -> bytes | None:
    """The records that name no place, up to any that is damaged or has an extended length."""
    kept, start = [], 0
    while iptc[start : start + 1] == b"\x1c" and iptc[start + 3 : start + 4] < b"\x80":
        end = start + 5 + int.from_bytes(iptc[start + 3 : start + 5])
        kept += [iptc[start:end]] * (iptc[start + 1 : start + 3] not in _PLACES)
        start = end
    return b"".join(kept) or None


def as_photoshop_resource(iptc: bytes) -> bytes:
    """The records as JPEG and PNG store them: in one unnamed resource."""
    return _IPTC_RESOURCE + struct.pack(">HI", 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def from_photoshop_resources(data: bytes) -> bytes | None:
    """The IPTC records among the resources, if any. Unwrapped records are returned as they are."""
    if data.startswith(b"\x1c"):
        return data
    if (start := data.find(_IPTC_RESOURCE)) < 0 or len(data) < start + 12:
        return None
    start += len(_IPTC_RESOURCE)
    start += (data[start] + 2) // 2 * 2  # its name, padded to an even length
    size = int.from_bytes(data[start : start + 4])
    return data[start + 4 : start + 4 + size] or None
