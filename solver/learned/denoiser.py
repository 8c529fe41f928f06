"""The trained network, run by ONNX Runtime on overlapping tiles."""

import json
import math
import threading
from itertools import product
from pathlib import Path

import numpy as np

from solver.arrays import Array
from solver.learned.session import Accelerated, open_session
from solver.learned.tiling import for_each

PASSES, BRISK_PASSES = 4, 2
USUAL_NOISE = 0.01
WEIGHTS = Path(__file__).with_name("denoiser.onnx")
BRISK_WEIGHTS = WEIGHTS.with_name("brisk_denoiser.onnx")
INPUTS = ("picture", "corrections", "levels")

_GRID = 8  # the network's coarsest pixel. Tiles keep to it, so that they agree where they meet
_TILE, _HALO = 480, 24
_BRISK_TILE = 440, 1000  # a strip right across one of a large picture's own tiles

_loading = threading.Lock()
_loaded: dict[bool, "Denoiser"] = {}


def denoiser(*, brisk: bool = False) -> "Denoiser":
    """The process shares them. The `brisk` one has learned to do with fewer passes, and less TV."""
    with _loading:
        if brisk not in _loaded:
            _loaded[brisk] = Denoiser(brisk=brisk)
        return _loaded[brisk]


class Denoiser:
    def __init__(self, *, brisk: bool) -> None:
        weights = BRISK_WEIGHTS if brisk else WEIGHTS
        self._network, self._brisk = Accelerated(weights), brisk
        metadata = open_session(weights).get_modelmeta().custom_metadata_map
        self._couplings, self._powers = (
            np.array(json.loads(metadata[name])) for name in ("couplings", "powers")
        )
        self.passes = len(self._couplings)

    def couplings(self, index: int, noise: float) -> list[float]:
        """How firmly a pass holds on to the picture: for luminance, chroma and the bolder guess."""
        return list(
            map(float, self._couplings[index] * (noise / USUAL_NOISE) ** self._powers[index])
        )

    def change(
        self, index: int, picture: Array, corrections: Array, levels: Array, size: tuple[int, ...]
    ) -> Array:
        """What a pass adds to the picture's first `size` rows and columns, beyond its correction.

        `picture` has one plane or three, `corrections` one more, and `levels` two. They wrap round.
        """
        channels, (height, width) = len(picture), size
        change = np.empty((channels, height, width), np.float32)
        most = _BRISK_TILE if self._brisk else (_TILE, _TILE)
        tiles = list(product(*map(_spans, (height, width), most)))
        colours = [0, 1, 2] if channels == 3 else [0, 0, 0]

        def work(tile: tuple[slice, ...]) -> None:
            rows, columns = tile
            down, across = self._with_halo(rows, height), self._with_halo(columns, width)
            shown, corrected, noise = (
                each.take(down, axis=1, mode="wrap").take(across, axis=2, mode="wrap")
                for each in (picture, corrections, levels)
            )
            halved = noise[:, ::2, ::2]
            slots = np.zeros((2 * self.passes, *halved.shape[1:]), np.float32)
            slots[2 * index : 2 * index + 2] = halved
            inputs = shown[colours], corrected[[*colours, -1]], slots
            feed = {name: each[None] for name, each in zip(INPUTS, inputs, strict=True)}
            [[found]] = self._network.run(feed)
            target = change[:, rows, columns]
            found = found[:, rows.start - down[0] :, columns.start - across[0] :]
            found = found[:, : target.shape[1], : target.shape[2]]
            target[:] = found if channels == 3 else found.mean(axis=0)

        for_each(tiles, work)
        return change

    def _with_halo(self, span: slice, side: int) -> Array:
        if self._brisk:  # whose picture ends in a margin, where little is of use
            end = side + -side % _GRID + _GRID
            return np.arange(max(span.start - _HALO, -_GRID), min(span.stop + _HALO, end))
        return np.arange(span.start - _HALO, span.stop + _HALO)


def _spans(side: int, most: int) -> list[slice]:
    length = _GRID * math.ceil(side / math.ceil(side / most) / _GRID)
    return [slice(start, start + length) for start in range(0, side, length)]
