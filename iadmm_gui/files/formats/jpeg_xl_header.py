"""A JPEG XL codestream's header (ISO/IEC 18181-1), which neither library reports or lets us set."""

from dataclasses import dataclass

# The standard's U32 field takes one of four forms, each an offset and a count of further bits.
Forms = tuple[tuple[int, int], ...]

_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ENUM: Forms = ((0, 0), (1, 0), (2, 4), (18, 6))
_ALPHA, _SPOT, _CFA = 0, 2, 5
_GREY, _D65, _SRGB_PRIMARIES, _SRGB_CURVE, _CUSTOM = 1, 1, 1, 13, 2
_MAX_HEADER_BYTES = 2**12


class _Bits:
    def __init__(self, data: bytes = b"") -> None:
        self.value, self.count = int.from_bytes(data, "little"), 0

    def take(self, count: int = 1) -> int:
        self.count += count
        return self.value >> (self.count - count) & ((1 << count) - 1)

    def field(self, *forms: tuple[int, int]) -> int:
        least, count = forms[self.take(2)]
        return least + self.take(count)

    def put(self, value: int, count: int) -> None:
        self.value |= value << self.count
        self.count += count


@dataclass
class Header:
    """The header's fields. `colour_span` is the range of bits that holds the colour encoding."""

    width: int
    height: int
    orientation: int = 1
    is_animated: bool = False
    bits: int = 8
    has_alpha: bool = False
    premultiplied: bool = False
    other_channels: int = 0
    is_grey: bool = False
    is_srgb: bool = True
    colour_span: tuple[int, int] = (0, 0)


def read_header(codestream: bytes) -> Header:
    bits = _Bits(codestream[:_MAX_HEADER_BYTES])
    bits.take(16)
    header = Header(*_size(bits))
    if bits.take():  # all_default
        return header
    if bits.take():
        header.orientation = bits.take(3) + 1
        if bits.take():
            _size(bits)
        if bits.take():
            _skip_preview(bits)
        if bits.take():
            header.is_animated = True
            bits.field((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.field((1, 0), (1001, 0), (1, 8), (1, 10))
            bits.field((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take()
    header.bits = _depth(bits)
    bits.take()
    for _ in range(bits.field((0, 0), (1, 0), (2, 4), (1, 12))):
        kind, premultiplied = _channel(bits)
        if kind == _ALPHA and not header.has_alpha:
            header.has_alpha, header.premultiplied = True, premultiplied
        else:
            header.other_channels += 1
    bits.take()
    start = bits.count
    if not bits.take():
        has_profile, header.is_grey = bits.take(), bits.field(*_ENUM) == _GREY
        header.is_srgb = not has_profile and _is_srgb(bits, header.is_grey)
    header.colour_span = start, bits.count
    return header


def relabelled(codestream: bytes, icc: bytes | None) -> bytes:
    """Set the colour encoding of a lossless still from libjxl to this profile, or else to sRGB."""
    header = read_header(codestream)
    start, end = header.colour_span
    bits = _Bits()
    bits.put(_Bits(codestream[:_MAX_HEADER_BYTES]).take(start), start)
    bits.put(bool(icc) << 1 | header.is_grey << 2, 4)
    if not icc:
        bits.put(_D65, 2)
        if not header.is_grey:
            bits.put(_SRGB_PRIMARIES, 2)
        bits.put((2 | (_SRGB_CURVE - 2) << 2) << 1, 7)
        bits.put(1, 2)  # relative colorimetric
    bits.put(0b100, 3)  # no extensions, and the default transforms
    if icc:
        _put_profile(bits, icc)
    # The frames begin at the next whole byte.
    return bits.value.to_bytes(-(-bits.count // 8), "little") + codestream[-(-(end + 3) // 8) :]


def _is_srgb(bits: _Bits, is_grey: bool) -> bool:
    """Whether the white point, primaries and transfer function are those of sRGB."""
    white = bits.field(*_ENUM)
    primaries = _SRGB_PRIMARIES if is_grey or white == _CUSTOM else bits.field(*_ENUM)
    if _CUSTOM in (white, primaries) or bits.take():
        return False
    curve = bits.field(*_ENUM)
    bits.field(*_ENUM)
    return (white, primaries, curve) == (_D65, _SRGB_PRIMARIES, _SRGB_CURVE)


def _size(bits: _Bits) -> tuple[int, int]:
    def side() -> int:
        return 8 * (bits.take(5) + 1) if is_small else bits.field((1, 9), (1, 13), (1, 18), (1, 30))

    is_small = bits.take()
    height, aspect = side(), bits.take(3)
    return height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else side(), height


def _skip_preview(bits: _Bits) -> None:
    in_eighths = bits.take()
    forms = (
        ((16, 0), (32, 0), (1, 5), (33, 9))
        if in_eighths
        else ((1, 6), (65, 8), (321, 10), (1345, 12))
    )
    bits.field(*forms)
    if not bits.take(3):
        bits.field(*forms)


def _depth(bits: _Bits) -> int:
    if not bits.take():
        return bits.field((8, 0), (10, 0), (12, 0), (1, 6))
    depth = bits.field((32, 0), (16, 0), (24, 0), (1, 6))
    bits.take(4)  # the number of exponent bits
    return depth


def _channel(bits: _Bits) -> tuple[int, bool]:
    """An extra channel's type, and whether the colour is premultiplied by it."""
    if bits.take():
        return _ALPHA, False
    kind = bits.field(*_ENUM)
    _depth(bits)
    bits.field((0, 0), (3, 0), (4, 0), (1, 3))
    bits.take(8 * bits.field((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
    if kind == _CFA:
        bits.field((1, 0), (0, 2), (3, 4), (19, 8))
    bits.take(64 * (kind == _SPOT))
    return kind, kind == _ALPHA and bool(bits.take())


def _put_profile(bits: _Bits, icc: bytes) -> None:
    """Write an ICC profile in the simplest valid way: one insert command, and 8-bit codes."""
    commands = b"\0\x01" + _varint(len(icc) - 128)
    differences = bytes((a - b) % 256 for a, b in zip(icc, _predicted_header(icc), strict=False))
    stream = _varint(len(icc)) + _varint(len(commands)) + commands + differences + icc[128:]
    bits.put(3 | (len(stream) & 0xFFF) << 2, 14)
    for shift in range(12, len(stream).bit_length(), 8):
        bits.put(1 | (len(stream) >> shift & 0xFF) << 1, 9)
    bits.put(0, 1)
    # No LZ77, one context, a prefix code, whole tokens, and 256 symbols.
    for value, count in ((0, 1), (1, 3), (1, 1), (15, 4), (1, 1), (7, 4), (127, 7)):
        bits.put(value, count)
    bits.put(0, 2 + 2 * 10)  # of the 18 code lengths only the eleventh, which is 8, is used
    bits.put(1, 2)
    bits.put(0, 2 * 7)
    mirrored = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
    bits.put(int.from_bytes(stream.translate(mirrored), "little"), 8 * len(stream))


def _predicted_header(icc: bytes) -> bytes:
    """The predicted ICC header. A profile's first 128 bytes are stored as differences from it."""
    expected = bytearray(128)
    expected[:4], expected[8], expected[12:24] = len(icc).to_bytes(4), 4, b"mntrRGB XYZ "
    expected[36:40], expected[80:84] = b"acsp", icc[4:8]
    expected[68:80] = bytes([0, 0, 246, 214, 0, 1, 0, 0, 0, 0, 211, 45])
    for known, rest in ((b"A", b"PPL"), (b"M", b"SFT"), (b"SG", b"I "), (b"SU", b"NW")):
        if icc[40:].startswith(known):
            expected[44 - len(rest) : 44] = rest
    return bytes(expected)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
