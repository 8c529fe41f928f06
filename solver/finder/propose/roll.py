"""Camera shake with roll, whose kernel differs across the picture.

The search fits local power spectra, since that needs no estimate of the scene and so has fewer
local optima. It starts from many random paths, and then mutates the best. A spectrum cannot tell a
path from its reflection, so trial deconvolutions choose between those two.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.varying_kinds import PathBlur, lever
from solver.finder.propose import camera_path as paths
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.scene import Scene
from solver.finder.score.local_spectra import LocalSpectra
from solver.finder.score.survey import Assessment
from solver.finder.workers import Workers

LEAST_SIDE = 200

_USUAL_RADIUS = 6.5  # in pixels, at the scale of the search
_STARTS, _BATCH, _GENERATIONS = 48, 6, 6
_POSES = 96


class CameraPath(Estimator):
    """The search is slow, so it runs only on request, or for motion that no one kernel explains."""

    kinds = ("roll",)

    def for_frame(self, frame: Frame) -> list[Assessment]:
        scorer, scene, overview = frame.scorer, frame.scorer.scene, frame.overview
        may_roll = scene.side >= LEAST_SIDE and not overview.composition.is_defocus
        if frame.kind != "roll" and not (may_roll and frame.needs_varying_blur()):
            return []
        scorer.workers.begin_stage(1)
        mirrored = _PathSearch(scene, overview.blur_map.quantile(0.5), scorer.workers).find()
        assessments = [scorer.assess(path, scene.gammas[-1]) for path in mirrored]
        return [max(assessments, key=lambda each: each.gain)]


def path_through(
    trails: Sequence[Array], places: Array, shape: tuple[int, ...], radius: float, workers: Workers
) -> PathBlur:
    """The camera's path that gives these kernels at these places, each a (row, column)."""
    zoom, levers = min(1, 2 * _USUAL_RADIUS / radius), lever(places, shape)
    trails = [kernels.rescaled(each, zoom) for each in trails]
    knots = paths.random_paths(3 * _STARTS, 0.4 * zoom * radius, np.random.default_rng(0))
    for stage, width in enumerate((2.5, 1.4, 0.85), 1):
        evidence = paths.similarity_to(trails, levers, width)
        ascent = partial(paths.ascend, knots, evidence, 60, width / 2, 0.004, workers.tick)
        knots = workers.run([ascent], stage / 3)[0][0][: len(knots) // 3]
    return PathBlur(paths.poses_of(knots[0] / zoom, _POSES).round(2))


class _PathSearch:
    """`radius` is the typical blur radius. Knots are in pixels at `zoom`."""

    def __init__(self, scene: Scene, radius: float, workers: Workers) -> None:
        self._scene, self._workers = scene, workers
        self.zoom = min(1, max(_USUAL_RADIUS / radius, LEAST_SIDE / scene.side))
        self._size, self._rng = self.zoom * radius * 0.65, np.random.default_rng(0)
        self._spectra = LocalSpectra(scene, 0.75 * self.zoom, 48, 32)
        self._shares = iter(np.linspace(0.15, 0.85, _GENERATIONS + 3).tolist())  # after each ascent

    def _best_random_paths(self) -> Array:
        """The likeliest few of many random paths, at half the scale."""
        coarse = LocalSpectra(self._scene, self.zoom / 2, 32, 28)
        starts = paths.random_paths(_STARTS, self._size, self._rng)
        return self._ascend(coarse, 0.5, starts, 30, 0.7, 0.01)[0][: 2 * _BATCH]

    def _evolved(self, starts: Array) -> Array:
        knots, scores = self._ascend(self._spectra, 0.75, starts, 25, 0.8, 0.01)
        for _ in range(_GENERATIONS):
            parents = self._rng.choice(3, 2 * _BATCH, p=(0.6, 0.25, 0.15))
            children = np.array([paths.mutated(knots[parent], self._rng) for parent in parents])
            children, child_scores = self._ascend(self._spectra, 0.75, children, 28, 1.0, 0.008)
            knots, scores = _best_first([(knots, scores), (children, child_scores)])
        return knots

    def find(self) -> tuple[PathBlur, PathBlur]:
        """The likeliest path, and its reflection."""
        knots = self._evolved(self._best_random_paths())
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

        def ascent(batch: Array) -> tuple[Array, Array]:
            evidence, tick = paths.Evidence(*spectra.evidence()), self._workers.tick
            return paths.ascend(scale * batch, evidence, steps, stride, stiffness, tick)

        batches = np.array_split(starts, max(2, len(starts) // _BATCH))
        found = self._workers.run([partial(ascent, each) for each in batches], next(self._shares))
        knots, scores = _best_first(found)
        return knots / scale, scores


def _best_first(groups: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Merge groups of paths with their scores."""
    knots, scores = map(np.concatenate, zip(*groups, strict=True))
    order = np.argsort(-scores)
    return knots[order], scores[order]
