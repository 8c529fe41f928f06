"""The learned prior's networks, run by ONNX Runtime on overlapping tiles."""

import json
import math
import threading
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from solver.arrays import Array
from solver.learned.session import Accelerated, open_session
from solver.learned.tiling import for_each

USUAL_NOISE = 0.01
INPUTS = ("picture", "corrections", "levels")

_GRID = 8  # the network's coarsest pixel. Tiles keep to it, so that they agree where they meet
_HALO = 24


@dataclass(frozen=True)
class Network:
    """A trained prior, and how it is run.

    Attributes:
        name: The name of its file of weights, without `.onnx`.
        iterations: The number of unrolled iterations that it was trained for.
        tile: The most rows and columns that it takes at once.
        skips_margin: Whether it leaves out the margin beyond the frame, to save time.
    """

    name: str
    iterations: int
    tile: tuple[int, int]
    skips_margin: bool = False

    @property
    def weights(self) -> Path:
        return Path(__file__).with_name(f"{self.name}.onnx")


FULL_NETWORK = Network("denoiser", 4, (480, 480))
LIGHT_NETWORK = Network("light_denoiser", 2, (440, 1000), skips_margin=True)
"""Thinner, and trained to follow fewer TV iterations. Its tile spans one of a large picture's."""

_loading = threading.Lock()
_loaded: dict[Network, "Denoiser"] = {}


def denoiser(network: Network) -> "Denoiser":
    """Each network is loaded once for the whole process."""
    with _loading:
        if network not in _loaded:
            _loaded[network] = Denoiser(network)
        return _loaded[network]


class Denoiser:
    def __init__(self, network: Network) -> None:
        self.network, weights = network, network.weights
        self._session = Accelerated(weights)
        metadata = open_session(weights).get_modelmeta().custom_metadata_map
        self._couplings, self._powers = (
            np.array(json.loads(metadata[name])) for name in ("couplings", "powers")
        )

    def couplings(self, index: int, noise: float) -> list[float]:
        """An iteration's ρ for luminance, for chroma, and for the less regularised correction."""
        return list(
            map(float, self._couplings[index] * (noise / USUAL_NOISE) ** self._powers[index])
        )

    def change(
        self, index: int, picture: Array, corrections: Array, levels: Array, size: tuple[int, ...]
    ) -> Array:
        """What an iteration adds to the first `size` rows and columns, beyond its correction.

        `picture` has one plane or three, `corrections` one more, and `levels` two. They wrap round.
        """
        channels, (height, width) = len(picture), size
        change = np.empty((channels, height, width), np.float32)
        tiles = list(product(*map(_spans, (height, width), self.network.tile)))
        colours = [0, 1, 2] if channels == 3 else [0, 0, 0]

        def work(tile: tuple[slice, ...]) -> None:
            rows, columns = tile
            down, across = self._with_halo(rows, height), self._with_halo(columns, width)
            shown, corrected, noise = (
                each.take(down, axis=1, mode="wrap").take(across, axis=2, mode="wrap")
                for each in (picture, corrections, levels)
            )
            halved = noise[:, ::2, ::2]
            slots = np.zeros((2 * self.network.iterations, *halved.shape[1:]), np.float32)
            slots[2 * index : 2 * index + 2] = halved
            inputs = shown[colours], corrected[[*colours, -1]], slots
            feed = {name: each[None] for name, each in zip(INPUTS, inputs, strict=True)}
            [[found]] = self._session.run(feed)
            target = change[:, rows, columns]
            found = found[:, rows.start - down[0] :, columns.start - across[0] :]
            found = found[:, : target.shape[1], : target.shape[2]]
            target[:] = found if channels == 3 else found.mean(axis=0)

        for_each(tiles, work)
        return change

    def _with_halo(self, span: slice, side: int) -> Array:
        if self.network.skips_margin:
            end = side + -side % _GRID + _GRID
            return np.arange(max(span.start - _HALO, -_GRID), min(span.stop + _HALO, end))
        return np.arange(span.start - _HALO, span.stop + _HALO)


def _spans(side: int, most: int) -> list[slice]:
    length = _GRID * math.ceil(side / math.ceil(side / most) / _GRID)
    return [slice(start, start + length) for start in range(0, side, length)]
