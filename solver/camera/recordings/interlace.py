"""An interlaced frame: two fields of alternate rows, taken one after the other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array, from_planes, to_planes
from solver.camera.colour import luma
from solver.camera.recordings.protocol import Recording
from solver.camera.sampling import spread_tiles, tile_spectra

_SIDE = 32
_COMBED = 12.0  # times the power at the vertical frequencies a little lower
_LEAST_DEPTH = 0.004  # of a comb's teeth, over the picture's range
_LEAST_SHARE, _LEAST_TILES = 0.02, 4
_MATCHED_SIDE = 1024
_NEIGHBOURHOOD = (7, 15)


@dataclass(frozen=True)
class Interlace(Recording):
    """The scene moved `down` and `across`, in pixels, from the even rows to the odd ones."""

    down: float
    across: float

    note = "This is an interlaced video frame. It was de-interlaced."

    @classmethod
    def detect(cls, image: Array) -> Self | None:
        """Look for combs at moving edges: power at exactly two rows a cycle.

        A window blind or sensor banding has such power too. So the combs must also change sign
        along a row, or else one field must be a vertical shift of the other.
        """
        tiles = spread_tiles(image, _SIDE, 24).mean(axis=1)
        if len(tiles) < _LEAST_TILES:
            return None
        spectra, half = tile_spectra(tiles), _SIDE // 2
        rows = np.mean(np.abs(spectra[:, :, np.r_[-3:4]]) ** 2, axis=2)
        comb = rows[:, half - 1 : half + 2].max(axis=1)
        lower = rows[:, half - 5 : half - 2].mean(axis=1)
        is_combed = comb > _COMBED * lower + (_SIDE * _LEAST_DEPTH * np.ptp(tiles)) ** 2 / 7
        if is_combed.sum() < max(_LEAST_TILES, _LEAST_SHARE * len(tiles)):
            return None
        teeth = np.mean(tiles[is_combed, ::2] - tiles[is_combed, 1::2], axis=1)
        typical = rows[is_combed].sum(axis=0)
        is_centred = typical[half] >= typical[half - 2 : half].max()
        varies = abs(teeth.mean()) < 0.7 * np.abs(teeth).mean()
        down, across = _movement(image)
        return cls(down, across) if (is_centred and varies) or abs(down) > 1 else None

    def prepare(self, image: Array) -> Array:
        """De-interlace: shift the fields to meet, and fill in other motion from the even one.

        What did not move, such as a caption, stays as it is.
        """
        planes = to_planes(image)
        met = np.empty_like(planes)
        for first, share in enumerate((0.5, -0.5)):
            shift = share * self.down / 2, share * self.across
            for field, out in zip(planes[:, first::2], met[:, first::2], strict=True):
                out[:] = ndimage.shift(field, shift, mode="nearest")
        (still, _), (moved, _) = _steps(planes), _steps(met)
        met += (planes - met) / (1 + (2 * still / moved) ** 4)
        near, far = _steps(met)
        combed = (2 * near / far - 2.5).clip(0, 1)
        between = ndimage.convolve1d(met, np.array([-1, 0, 9, 0, 9, 0, -1]) / 16, 1, mode="mirror")
        met[:, 1::2] += (combed * (between - met))[:, 1::2]
        return from_planes(met)


def _steps(planes: Array) -> tuple[Array, Array]:
    """The local power of the steps to the next row, and to the next but one."""
    grey = planes.mean(axis=0)
    framed, least = np.pad(grey, ((1, 1), (0, 0)), "reflect"), (0.004 * np.ptp(grey)) ** 2 + 1e-30
    near = ((framed[2:] - grey) ** 2 + (framed[:-2] - grey) ** 2) / 2
    far = (framed[2:] - framed[:-2]) ** 2
    near, far = (ndimage.uniform_filter(x, _NEIGHBOURHOOD).clip(0) + least for x in (near, far))
    return near, far


def _movement(image: Array) -> tuple[float, float]:
    """The shift between the fields, from their correlation's peak, to a twentieth of a pixel."""
    top, left = (max(0, side - _MATCHED_SIDE) // 4 * 2 for side in image.shape[:2])
    grey = luma(image[top : top + _MATCHED_SIDE, left : left + _MATCHED_SIDE]).astype(float)
    grey = np.nan_to_num(grey, posinf=0, neginf=0)[: len(grey) // 2 * 2]
    shape = grey[::2].shape
    window = np.outer(*map(np.hanning, shape))
    even, odd = (scipy.fft.fft2((grey[n::2] - grey.mean()) * window) for n in (0, 1))
    cross = odd * even.conj()
    cross /= np.abs(cross) + np.quantile(np.abs(cross), 0.9) + 1e-30
    peak = np.unravel_index(scipy.fft.ifft2(cross).real.argmax(), shape)
    lags = [
        (at + n // 2) % n - n // 2 + np.arange(-20, 21) / 20
        for at, n in zip(peak, shape, strict=True)
    ]
    down, across = (
        np.exp(2j * np.pi * np.outer(each, np.fft.fftfreq(n)))
        for each, n in zip(lags, shape, strict=True)
    )
    row, column = divmod(int((down @ cross @ across.T).real.argmax()), len(across))
    # The odd rows lie one lower to begin with.
    return float(2 * lags[0][row] + 1), float(lags[1][column])
