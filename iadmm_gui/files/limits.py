"""How large an image may be. Both limits are checked from the header, before decoding."""

from solver import InputError
from solver.basics import require_memory

MAX_PIXELS = 250_000_000


def require_readable_size(width: int, height: int, channels: int, bits: int) -> None:
    """Refuse an image that has too many pixels, or that would not fit in memory once decoded."""
    if width * height > MAX_PIXELS:
        raise InputError(
            f"it is too large: {width}×{height} is {width * height / 1e6:,.1f} megapixels, "
            f"and the limit is {MAX_PIXELS // 10**6}"
        )
    stored_and_float = -(-bits // 8) + 4
    require_memory(width * height * channels * stored_and_float, f"reading {width}×{height} pixels")
