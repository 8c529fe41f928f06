"""The blur map's network, run on overlapping tiles."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import special

from solver.arrays import Array, Box, bridged, cut, fill_gaps, sparse_sample, to_planes
from solver.learned.map_classes import CELL, CLASS_RADII, DIRECTIONS
from solver.learned.session import open_session
from solver.learned.tiling import Tick, for_each, tiles, with_halo
from solver.learned.wiener_bank import wiener_bank

WEIGHTS = Path(__file__).with_name("blur_map.onnx")

_HALO, _BRIDGE = 32, 16

View = tuple[int, ...]
"""The axes in which the network sees a picture mirrored."""


def white_of(image: Array) -> float:
    """What to divide a picture by, for it to be exposed as the network's were."""
    sample = sparse_sample(image, 20_000)
    brightest = float(np.quantile(seen, 0.999)) if (seen := sample[np.isfinite(sample)]).size else 1
    return brightest if brightest > 1 else min(2 * brightest, 1) if brightest > 0 else 1


def read_classes(image: Array, white: float, tick: Tick) -> Array:
    """Each cell's probabilities: of the radii, and then of the directions."""
    cells = [math.ceil(side / CELL) for side in image.shape[:2]]
    classes = np.empty((len(CLASS_RADII) + 1 + DIRECTIONS, *cells), np.float32)

    def read(box: Box) -> None:
        (top, left), margin = (each // CELL for each in box[:2]), _HALO // CELL
        target = classes[
            :, top : top + math.ceil(box[2] / CELL), left : left + math.ceil(box[3] / CELL)
        ]
        logits = answers(_tile(image, box, white), in_colour=False)[1][:, margin:, margin:]
        for part in (np.s_[: len(CLASS_RADII)], np.s_[len(CLASS_RADII) :]):
            target[part] = special.softmax(logits[part, : target.shape[1], : target.shape[2]], 0)

    for_each(tiles(image.shape), read, tick)
    return classes


def network_change(
    image: Array,
    white: float,
    view: View,
    is_wanted: Callable[[Box], bool],
    tick: Tick,
) -> Array:
    """The change that the network predicts would best undo the blur, at one scale."""
    change = np.zeros(image.shape, np.float32)

    def restore(box: Box) -> None:
        planes, _ = answers(np.flip(_tile(image, box, white), view))
        planes = np.flip(planes, view)[:, _HALO:, _HALO:][:, : box[2], : box[3]]
        cut(change, box)[:] = white * (
            np.moveaxis(planes, 0, 2) if image.ndim == 3 else planes.mean(0)
        )

    for_each(list(filter(is_wanted, tiles(image.shape))), restore, tick)
    return change


def _tile(image: Array, box: Box, white: float) -> Array:
    """Planes that wrap round."""
    planes = np.array(to_planes(with_halo(image, box, _HALO)) / white, np.float32, order="C")
    fill_gaps(planes)
    return bridged(planes.clip(-0.1, 1.5), tuple(n + _BRIDGE for n in planes.shape[1:]))


def answers(tile: Array, *, in_colour: bool = True) -> list[Array]:
    """The change, and the logits of the classes. Only the change needs the filters `in_colour`."""
    picture, bank = (
        np.broadcast_to(each, (*each.shape[:-3], 3, *each.shape[-2:]))
        for each in (tile, wiener_bank(tile if in_colour else tile.mean(axis=0, keepdims=True)))
    )
    inputs = {"picture": picture, "bank": bank}
    feed = {name: np.ascontiguousarray(each[np.newaxis]) for name, each in inputs.items()}
    return [each[0] for each in open_session(WEIGHTS).run(["change", "logits"], feed)]
