"""The search for a camera's path, for a shake that one kernel does not explain.

Spectra have no scene to get stuck on, so they do the search: many random paths, and then variations
on the best. They cannot tell a path from its reflection, which a restoration then does.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.varying_kinds import PathBlur, lever
from solver.finder.propose import camera_path as paths
from solver.finder.scene import Scene
from solver.finder.score.local_spectra import LocalSpectra
from solver.finder.workers import Workers

LEAST_SIDE = 200

_USUAL_REACH = 6.5  # in pixels, at the scale of the search
_STARTS, _BATCH, _GENERATIONS = 48, 6, 6
_POSES = 96


def path_through(
    trails: Sequence[Array], places: Array, shape: tuple[int, ...], reach: float, workers: Workers
) -> PathBlur:
    """The path that would draw these kernels at these (row, column)."""
    zoom, levers = min(1, 2 * _USUAL_REACH / reach), lever(places, shape)
    trails = [kernels.rescaled(each, zoom) for each in trails]
    knots = paths.random_paths(3 * _STARTS, 0.4 * zoom * reach, np.random.default_rng(0))
    for stage, width in enumerate((2.5, 1.4, 0.85), 1):
        evidence = paths.likeness_to(trails, levers, width)
        ascent = partial(paths.ascend, knots, evidence, 60, width / 2, 0.004, workers.tick)
        knots = workers.run([ascent], stage / 3)[0][0][: len(knots) // 3]
    return PathBlur(paths.poses_of(knots[0] / zoom, _POSES).round(2))


class PathSearch:
    """`reach` is about twice a typical kernel's deviation. Knots are in pixels at `zoom`."""

    def __init__(self, scene: Scene, reach: float, workers: Workers) -> None:
        self._scene, self._workers = scene, workers
        self.zoom = min(1, max(_USUAL_REACH / reach, LEAST_SIDE / scene.side))
        self._size, self._rng = self.zoom * reach * 0.65, np.random.default_rng(0)
        self._spectra = LocalSpectra(scene, 0.75 * self.zoom, 48, 32)
        self._shares = iter(np.linspace(0.15, 0.85, _GENERATIONS + 3).tolist())  # after each ascent

    def _glance(self) -> Array:
        """The likeliest few of many random paths, at half the scale."""
        coarse = LocalSpectra(self._scene, self.zoom / 2, 32, 28)
        starts = paths.random_paths(_STARTS, self._size, self._rng)
        return self._ascend(coarse, 0.5, starts, 30, 0.7, 0.01)[0][: 2 * _BATCH]

    def _evolved(self, starts: Array) -> Array:
        knots, merits = self._ascend(self._spectra, 0.75, starts, 25, 0.8, 0.01)
        for _ in range(_GENERATIONS):
            parents = self._rng.choice(3, 2 * _BATCH, p=(0.6, 0.25, 0.15))
            young = np.array([paths.mutated(knots[parent], self._rng) for parent in parents])
            young, their_merits = self._ascend(self._spectra, 0.75, young, 28, 1.0, 0.008)
            order = np.argsort(-np.concatenate([merits, their_merits]))
            knots, merits = (
                np.concatenate([knots, young])[order],
                np.r_[merits, their_merits][order],
            )
        return knots

    def find(self) -> tuple[PathBlur, PathBlur]:
        """The likeliest path, and its reflection."""
        knots = self._evolved(self._glance())
        closer = min(1 / self.zoom, 1.4)
        fine = LocalSpectra(self._scene, closer * self.zoom, 2 * round(36 * closer), 40)
        best = self._ascend(fine, closer, knots[:4], 35, 0.6, 0.003)[0][0]
        poses = paths.poses_of(best / self.zoom, _POSES).round(2)
        return PathBlur(poses), PathBlur(-poses)

    def _ascend(
        self,
        spectra: LocalSpectra,
        scale: float,
        starts: Array,
        steps: int,
        stride: float,
        stiffness: float,
    ) -> tuple[Array, Array]:
        """The batches are the same whatever the cores, so that the answer is too."""
        jobs = [
            partial(
                paths.ascend,
                scale * batch,
                paths.Evidence(*spectra.evidence()),
                steps,
                stride,
                stiffness,
                self._workers.tick,
            )
            for batch in np.array_split(starts, max(2, len(starts) // _BATCH))
        ]
        found = self._workers.run(jobs, next(self._shares))
        knots, merits = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(-merits)
        return knots[order] / scale, merits[order]
