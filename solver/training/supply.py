"""Processes that make examples while a network trains. They need no PyTorch."""

import multiprocessing
import os
import queue
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.runtime import bands
from solver.training.examples import Example
from solver.training.simulator.sampling import Rng
from solver.training.simulator.scenes import Scenes

Maker = Callable[[Scenes, Rng, int], Example]


class Supply:
    def __init__(self, make: Maker, side: int, pictures: Path, workers: int, seed: int) -> None:
        os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
        context = multiprocessing.get_context("spawn")
        self._queue = context.Queue(8 * workers)
        self._workers = [
            context.Process(
                target=_serve, args=(make, side, pictures, [seed, n], self._queue), daemon=True
            )
            for n in range(workers)
        ]
        for worker in self._workers:
            worker.start()

    def take(self, most: int, wait: float = 0) -> list[Example]:
        """Those that are ready."""
        if not any(worker.is_alive() for worker in self._workers):
            raise InputError("the processes that make the examples have stopped")
        taken: list[Example] = []
        with suppress(queue.Empty):
            while len(taken) < most:
                taken.append(self._queue.get(timeout=wait))
        return taken

    def close(self) -> None:
        for worker in self._workers:
            worker.terminate()
            worker.join()


def _serve(make: Maker, side: int, pictures: Path, seed: list[int], ready: Any) -> None:
    bands.keep_to_one_core()
    scenes, rng = Scenes(pictures), np.random.default_rng(seed)
    while True:
        with suppress(InputError):  # a random kernel outgrew its picture, or came out empty
            example = make(scenes, rng, side)
            if all(np.isfinite(each).all() for each in example.values()):
                ready.put(example)
