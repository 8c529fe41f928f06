"""The trained network, run by ONNX Runtime on overlapping tiles."""

import json
import math
import threading
from itertools import product
from pathlib import Path

import numpy as np

from solver.arrays import Array
from solver.learned.session import open_session
from solver.runtime import bands

PASSES = 4
USUAL_NOISE = 0.01
WEIGHTS = Path(__file__).with_name("denoiser.onnx")
INPUTS = ("picture", "corrections", "levels")

_GRID = 8  # the network's coarsest pixel. Tiles keep to it, so that they agree where they meet
_TILE, _HALO = 480, 24

_loading = threading.Lock()
_loaded: list["Denoiser"] = []


def denoiser() -> "Denoiser":
    """The one that the process shares."""
    with _loading:
        if not _loaded:
            _loaded.append(Denoiser())
        return _loaded[0]


class Denoiser:
    def __init__(self) -> None:
        self._session = open_session(WEIGHTS)
        metadata = self._session.get_modelmeta().custom_metadata_map
        self._couplings, self._powers = (
            np.array(json.loads(metadata[name])) for name in ("couplings", "powers")
        )

    def couplings(self, index: int, noise: float) -> list[float]:
        """How firmly a pass holds on to the picture: for luminance, chroma and the bolder guess."""
        return list(
            map(float, self._couplings[index] * (noise / USUAL_NOISE) ** self._powers[index])
        )

    def change(self, index: int, picture: Array, corrections: Array, levels: Array) -> Array:
        """What a pass adds to the picture, beyond its correction. The planes wrap round.

        `picture` has one plane or three, `corrections` one more, and `levels` two.
        """
        channels, height, width = picture.shape
        change = np.empty(picture.shape, np.float32)
        tiles = list(product(_spans(height), _spans(width)))
        colours = [0, 1, 2] if channels == 3 else [0, 0, 0]

        def work(_: int) -> None:
            while (tile := _next(tiles)) is not None:
                rows, columns = tile
                shown, corrected, noise = (
                    _with_halo(each, rows, columns) for each in (picture, corrections, levels)
                )
                halved = noise[:, ::2, ::2]
                slots = np.zeros((2 * PASSES, *halved.shape[1:]), np.float32)
                slots[2 * index : 2 * index + 2] = halved
                inputs = shown[colours], corrected[[*colours, -1]], slots
                feed = {name: each[None] for name, each in zip(INPUTS, inputs, strict=True)}
                [[found]] = self._session.run(None, feed)
                target = change[:, rows, columns]
                found = found[:, _HALO:, _HALO:][:, : target.shape[1], : target.shape[2]]
                target[:] = found if channels == 3 else found.mean(axis=0)

        bands.together(work, min(bands.CORES, len(tiles)))
        return change


def _next(tiles: list[tuple[slice, slice]]) -> tuple[slice, slice] | None:
    try:
        return tiles.pop()
    except IndexError:
        return None


def _spans(side: int) -> list[slice]:
    length = _GRID * math.ceil(side / math.ceil(side / _TILE) / _GRID)
    return [slice(start, start + length) for start in range(0, side, length)]


def _with_halo(planes: Array, rows: slice, columns: slice) -> Array:
    down, across = (np.arange(each.start - _HALO, each.stop + _HALO) for each in (rows, columns))
    return planes.take(down, axis=1, mode="wrap").take(across, axis=2, mode="wrap")
