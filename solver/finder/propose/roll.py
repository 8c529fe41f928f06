"""Camera shake with roll, whose kernel differs across the picture.

The search fits local power spectra, since that needs no estimate of the scene and so has fewer
local optima. It starts from many random paths, and then mutates the best, at ever finer scales.
It goes on only while its best path explains the spectra clearly better than any path without roll.
A spectrum cannot tell a path from its reflection, so trial deconvolutions choose between those two.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.varying_kinds import PathBlur, lever
from solver.finder.propose import camera_path as paths
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.scene import Scene
from solver.finder.score.local_spectra import LEAST_SIDE, LocalSpectra
from solver.finder.score.survey import Assessment
from solver.finder.workers import Workers

_USUAL_RADIUS = 6.5  # in pixels, at the scale of the search
_STARTS, _BATCH, _PARENTS = 32, 8, 6
_CREDIT = 1.3  # for the evidence of the spectra
_FINAL_KNOTS, _POSES = 11, 96


class _Stage(NamedTuple):
    """Tiles of a `side` at a `scale`, and the `paths` that each of its `generations` begins with.

    `evidence` is the least log-likelihood, for each frequency, that the roll must add by its end.
    """

    scale: float
    side: int
    tiles: int
    paths: int
    generations: int
    evidence: float


_STAGES = (
    _Stage(0.5, 32, 28, _STARTS, 0, 0.012),
    _Stage(0.5, 32, 28, 24, 8, 0.025),
    _Stage(0.75, 48, 32, 16, 3, 0.025),
)


class CameraPath(Estimator):
    """A search on request goes to the end, whatever the evidence."""

    kinds = ("roll",)

    def for_frame(self, frame: Frame) -> list[Assessment]:
        scorer, scene, overview = frame.scorer, frame.scorer.scene, frame.overview
        has_moved = not (overview.composition.is_defocus or overview.is_mostly_sharp)
        if frame.kind != "roll" and not (has_moved and scene.side >= LEAST_SIDE):
            return []
        scorer.workers.begin_stage(1)
        # The blur map underestimates the length of a thin shake.
        spread = kernels.spread(frame.kernel[0].kernel()) if frame.kernel else 0
        search = _PathSearch(
            scene, max(overview.blur_map.quantile(0.5), 1.5 * spread), scorer.workers
        )
        if (poses := search.find(insists=frame.kind == "roll")) is None:
            return []
        assessments = [scorer.assess(PathBlur(x), scene.gammas[-1]) for x in (poses, -poses)]
        return [max(assessments, key=lambda each: each.gain)._replace(credit=_CREDIT)]


def path_through(
    trails: Sequence[Array], places: Array, shape: tuple[int, ...], radius: float, workers: Workers
) -> PathBlur:
    """The camera's path that gives these kernels at these places, each a (row, column)."""
    zoom, levers = min(1, 2 * _USUAL_RADIUS / radius), lever(places, shape)
    trails = [kernels.rescaled(each, zoom) for each in trails]
    frame = max(max(each.shape) for each in trails) // 2 + 3
    framed = np.array([kernels.reframed(each, frame, 1 + 1e-9) for each in trails])
    knots = paths.random_paths(4 * _STARTS, 0.4 * zoom * radius, np.random.default_rng(0))
    knots = paths.knots_of(paths.poses_of(knots, _POSES), _FINAL_KNOTS)
    for stage, width in enumerate((2.5, 1.4, 0.85), 1):
        goals = ndimage.gaussian_filter(framed, (0, *[max(width**2 - 0.6, 0) ** 0.5] * 2))
        evidence = paths.similarity_to(goals, levers, width)
        ascent = partial(paths.ascend, knots, evidence, 60, width / 2, 0.004, workers.tick)
        knots = workers.run([ascent], stage / 3)[0][0][: len(knots) // 3]
    return PathBlur(paths.poses_of(knots[0] / zoom, _POSES).round(2))


class _PathSearch:
    """`radius` is the typical blur radius. Knots are in pixels at `zoom`."""

    def __init__(self, scene: Scene, radius: float, workers: Workers) -> None:
        self._scene, self._workers = scene, workers
        self._zoom = min(1, max(_USUAL_RADIUS / radius, LEAST_SIDE / scene.side))
        self._size, self._rng = self._zoom * radius * 0.65, np.random.default_rng(0)
        self._done = 0.0

    def find(self, *, insists: bool) -> Array | None:
        """The poses of the likeliest path, or None if nothing shows that the camera rolled."""
        knots = paths.random_paths(_STARTS, self._size, self._rng)
        for stage in _STAGES:
            self._look(stage.scale, stage.side, stage.tiles)
            knots, scores = self._ascend(knots[: stage.paths], 25, 0.7)
            for _ in range(stage.generations):
                parents = knots[(_PARENTS * self._rng.random(stage.paths) ** 1.5).astype(int)]
                children = np.array([paths.mutated(each, self._rng) for each in parents])
                knots, scores = _best_first([(knots, scores), self._ascend(children, 25, 0.8)])
            if not insists and self._evidence(knots, scores[0]) < stage.evidence:
                return None
        closer = min(1 / self._zoom, 1.4)
        self._look(closer, 2 * round(36 * closer), 40)
        knots = paths.knots_of(paths.poses_of(knots[:4], _POSES), _FINAL_KNOTS)
        return paths.poses_of(self._ascend(knots, 35, 0.6)[0][0] / self._zoom, _POSES).round(2)

    def _look(self, scale: float, side: int, count: int) -> None:
        scene, self._scale = self._scene, scale
        self._spectra = LocalSpectra(scene, scale * self._zoom, side, count, scene.gammas[-1])

    def _evidence(self, knots: Array, score: float) -> float:
        """The score's lead over paths without roll, begun from the best ones' own kernels."""
        levers = lever(self._spectra.places[:_BATCH, np.newaxis], self._scene.shape)
        level = knots[:_BATCH].copy()
        level[..., 1:] += level[..., :1] * levers[np.arange(_BATCH) % len(levers)]
        return float(score - self._ascend(level, 25, 0.7, rolls=False)[1][0])

    def _ascend(
        self, starts: Array, steps: int, stride: float, *, rolls: bool = True
    ) -> tuple[Array, Array]:
        """The batches are the same whatever the cores, so that the answer is too."""
        levers = rolls * lever(self._spectra.places, self._scene.shape)

        def ascent(batch: Array) -> tuple[Array, Array]:
            evidence = paths.likelihood_of(self._spectra, levers if rolls else levers[:1])
            tick = self._workers.tick
            return paths.ascend(self._scale * batch, evidence, steps, stride, 0.003, tick)

        self._done += 0.12 * (0.9 - self._done)
        batches = np.array_split(starts, max(2, len(starts) // _BATCH))
        found = self._workers.run([partial(ascent, each) for each in batches], self._done)
        knots, scores = _best_first(found)
        return knots / self._scale, scores


def _best_first(groups: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Merge groups of paths with their scores."""
    knots, scores = map(np.concatenate, zip(*groups, strict=True))
    order = np.argsort(-scores)
    return knots[order], scores[order]
