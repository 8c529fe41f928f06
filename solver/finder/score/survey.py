"""What a blur of any kind would gain, by the guard's judgement of trials all over the picture."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import Box
from solver.blur.kinds import Blur
from solver.blur.varying_kinds import MappedBlur, PathBlur
from solver.finder.scene import Scene
from solver.finder.score.composition import share_to_restore
from solver.finder.score.judge import Trial
from solver.finder.workers import Workers
from solver.learned.blur_map import BlurMap
from solver.learned.guard import Judgement, judge, judging_step
from solver.learned.hedge import hedge
from solver.learned.map_network import Look
from solver.scaling import resize_kernel

_SIDE, _KERNELS_ACROSS = 176, 2.5
_CALIBRATION = -0.1, 3.2  # the log-odds of a real gain at a foretold 1 dB, and their slope


class Outlook(NamedTuple):
    """`gain` is foretold in dB with the guard, of which `saved` is the guard's own doing."""

    blur: Blur
    gamma: float
    gain: float
    saved: float
    is_print: bool = False

    @property
    def confidence(self) -> float:
        """That the finished result is at least 0.5 dB better than the picture."""
        level, slope = _CALIBRATION
        return 1 / (1 + math.exp(-level - slope * math.log(max(self.gain, 0.01))))


class Survey:
    def __init__(self, scene: Scene, found: BlurMap, workers: Workers) -> None:
        self._scene, self._map, self._workers = scene, found, workers
        self._made: dict[tuple[Blur, float], Outlook] = {}

    def ranked(self, *entries: tuple[Blur, float]) -> list[Outlook]:
        """Blurs with their tone curves, best first. Each is judged at the scale that suits it."""
        for blur, gamma in entries:
            if (blur, gamma) not in self._made:
                kernel = blur.kernel()
                least = int(_KERNELS_ACROSS * max(kernel.shape) / _SIDE)
                step = max(least, judging_step(kernel, self._scene.shape))
                self._made[blur, gamma] = self._outlook(blur, gamma, step)
        return sorted((self._made[entry] for entry in entries), key=lambda each: -each.gain)

    def _outlook(self, blur: Blur, gamma: float, step: int) -> Outlook:
        scene, is_mapped = self._scene, isinstance(blur, MappedBlur)
        across = 3 if scene.side > 2 * _SIDE * step or isinstance(blur, PathBlur) else 2
        boxes = dict.fromkeys(scene.edge_map.spread_boxes(_SIDE * step, across))
        shares = share_to_restore(self._map, blur) if isinstance(blur, MappedBlur) else np.ones(1)

        def hedged(box: Box) -> Judgement:
            patch = scene.cut(box, 1 / step)
            grey = patch.grey
            change = hedge(grey, box, self._map, 1, Look(), lambda _: self._workers.tick())
            change *= self._map.over(shares, box, grey.shape)
            return judge(np.where(patch.seen, grey, np.nan), grey + change)

        def restored(box: Box) -> Judgement:
            self._workers.tick()
            if isinstance(blur, PathBlur):
                middle = np.add(box[:2], np.divide(box[2:], 2)) / scene.shape
                kernel = PathBlur(blur.path / step).kernel_at(middle[0], middle[1], scene.shape)
            else:
                kernel = resize_kernel(blur.kernel(), 1 / step)
            return Trial(scene.cut(box, 1 / step)).judged(kernel, gamma)

        jobs = [partial(hedged if is_mapped else restored, box) for box in boxes]
        whole = Judgement.of(self._workers.run(jobs, 0.97))
        return Outlook(blur, gamma, whole.guarded_gain, whole.guarded_gain - whole.gain)
