"""PNG. Pillow cuts 16-bit colour to 8 bits, and imagecodecs knows no metadata."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats.png_text import Chunk, inflate, read_texts, text_chunks
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import CREDENTIALS, TIMING, Extra, Metadata
from iadmm_gui.files.stored import Stored, bands, require_page
from solver import InputError

_SIGNATURE_SIZE = 8
_HEADER_END = 33
_INCHES_PER_METRE = 1 / 0.0254
_PALETTE = 3
_CHANNELS = {0: 1, 2: 3, _PALETTE: 3, 4: 2, 6: 4}
_COLOUR_TAGS = (b"cICP", b"sRGB", b"gAMA", b"cHRM")
_PORTABLE = {
    b"mDCV": "HDR light level",
    b"cLLI": "HDR light level",
    b"pCAL": "intensity calibration",
}
_ATTACHED = {b"acTL": TIMING, b"caBX": CREDENTIALS}


def decode(file: BinaryIO, page: int) -> Stored:
    """Read a still image, or one frame of an animation."""
    header = file.read(_HEADER_END)
    if len(header) < _HEADER_END:
        raise InputError(TRUNCATED)
    if header[12:16] == b"CgBI":
        raise InputError("it is Apple's own variant of PNG; export it as an ordinary PNG")
    if header[12:] != _chunk(b"IHDR", header[16:29])[4:]:
        raise ValueError("the header fails its checksum")
    width, height, bits, colour_type = struct.unpack_from(">IIBB", header, 16)
    require_readable_size(width, height, _CHANNELS[colour_type], bits)
    file.seek(0)
    data = file.read()
    small = list(_metadata_chunks(data))
    chunks, metadata = dict(small), _metadata(small)
    if b"acTL" in chunks and (bits <= 8 or page):
        from iadmm_gui.files.formats import eight_bit

        if bits > 8:
            raise InputError("only the first frame of a 16-bit animated PNG can be read")
        return replace(eight_bit.decode(file, page), metadata=metadata)
    page_count = max(1, int.from_bytes(chunks.get(b"acTL", b"")[:4]))
    require_page(page, page_count)
    samples = np.atleast_3d(imagecodecs.png_decode(data))
    palette = chunks.get(b"PLTE", b"")
    if colour_type == _PALETTE and palette[::3] == palette[1::3] == palette[2::3]:  # all grey
        samples = samples[..., 2:]
    has_alpha = samples.shape[2] in (2, 4)
    return Stored(samples, 8 * samples.itemsize, has_alpha, metadata, page_count)


def encode(stored: Stored, name: str) -> bytes:
    """Write 8 or 16-bit samples."""
    metadata = stored.metadata
    chunks = [*metadata.colour_tags, *text_chunks(metadata)]
    chunks += (chunk for extra in metadata.extras for chunk in extra.content)
    if metadata.icc:
        chunks = [chunk for chunk in chunks if chunk[0] != b"sRGB"]  # the two exclude each other
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.dpi:
        across, down = (round(value * _INCHES_PER_METRE) for value in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", across, down, 1)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    height, width, channels = stored.samples.shape
    colour_type = {count: kind for kind, count in _CHANNELS.items() if kind != _PALETTE}[channels]
    header = struct.pack(">IIBBBBB", width, height, stored.bits, colour_type, 0, 0, 0)
    parts = [b"\x89PNG\r\n\x1a\n", _chunk(b"IHDR", header), *(_chunk(*chunk) for chunk in chunks)]
    parts += (_chunk(b"IDAT", piece) for piece in _compressed_rows(stored) if piece)
    return b"".join([*parts, _chunk(b"IEND", b"")])


def _compressed_rows(stored: Stored) -> Iterator[bytes]:
    """Deflate each row minus the one above (PNG's Up filter), in bands to keep memory low."""
    height, width = stored.samples.shape[:2]
    compressor = zlib.compressobj(4)
    above = np.zeros(stored.samples[0].nbytes, np.uint8)
    for rows in bands(height, width):
        band = stored.samples[rows].astype(f">u{stored.samples.itemsize}")
        lines = band.reshape(len(band), -1).view(np.uint8)
        filtered = np.full((len(lines), 1 + len(above)), 2, np.uint8)
        filtered[0, 1:] = lines[0] - above
        filtered[1:, 1:] = lines[1:] - lines[:-1]
        above = lines[-1]
        yield compressor.compress(filtered.data)
    yield compressor.flush()


def _chunk(name: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(name))
    return len(content).to_bytes(4) + name + content + checksum.to_bytes(4)


def _metadata_chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk but the pixels, before and after them."""
    position = _SIGNATURE_SIZE
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return
        if name not in (b"IDAT", b"fdAT"):
            yield name, data[position + 8 : position + 8 + size]
        position += size + 12
    if position > len(data):
        raise InputError(TRUNCATED)


def _metadata(small: list[Chunk]) -> Metadata:
    chunks, icc, dpi = dict(small), None, None
    with suppress(KeyError, zlib.error):
        icc = inflate(chunks[b"iCCP"].partition(b"\0")[2][1:])
    with suppress(KeyError, struct.error):
        across, down, in_metres = struct.unpack(">IIB", chunks[b"pHYs"])
        if in_metres:
            dpi = across / _INCHES_PER_METRE, down / _INCHES_PER_METRE
    colour_tags = tuple((name, chunks[name]) for name in _COLOUR_TAGS if name in chunks)
    texts = read_texts(chunk for chunk in small if chunk[0] in (b"tEXt", b"zTXt", b"iTXt"))
    exif = chunks.get(b"eXIf") or texts.exif
    extras = [Extra(_PORTABLE[each[0]], "PNG", [each]) for each in small if each[0] in _PORTABLE]
    extras += (extra for name, extra in _ATTACHED.items() if name in chunks)
    return replace(texts, icc=icc, exif=exif, dpi=dpi, colour_tags=colour_tags).with_extras(*extras)
