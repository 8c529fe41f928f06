"""The training loop. Its schedule follows processor time, and it resumes from its checkpoint."""

import copy
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import torch
from torch import Tensor, nn

from solver.training.muon import Muon
from solver.training.simulator import Simulator

_SCHEDULE_RATE = 4e-3
_CHECKPOINT_SECONDS = 120


class Lesson(Protocol):
    """`rate` is the learning rate. `loss` takes the share done, and adds figures to show.

    `store` is a folder that it may keep examples in.
    """

    network: ClassVar[Callable[[], nn.Module]]
    rate: ClassVar[float]

    def __init__(self, simulator: Simulator, store: Path) -> None: ...

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]: ...


def stacked(examples: Sequence[Any]) -> dict[str, Tensor]:
    """Named tuples of arrays, as a batch."""
    stacks = (torch.from_numpy(np.stack(each)) for each in zip(*examples, strict=True))
    return dict(zip(examples[0]._fields, stacks, strict=True))


class Trainer:
    def __init__(self, lesson: type[Lesson], pictures: Path, checkpoint: Path) -> None:
        self._checkpoint = checkpoint
        self._model = model = lesson.network().to(memory_format=torch.channels_last)
        self.average = copy.deepcopy(model).requires_grad_(False)
        weights = dict(model.named_parameters())
        schedule = [weights.pop(name) for name in list(weights) if "." not in name]
        ends = [
            weights.pop(n) for n in list(weights) if any(map(n.count, ("head", "tail", "bias")))
        ]
        self._optimisers = [
            Muon(weights.values(), lesson.rate),
            torch.optim.AdamW(ends, lesson.rate, (0.9, 0.99), weight_decay=0),
        ]
        if schedule:
            self._optimisers.append(torch.optim.AdamW(schedule, _SCHEDULE_RATE, weight_decay=0))
        self.steps, self.seconds = 0, 0.0
        if checkpoint.exists():
            self._resume()
        simulator = Simulator(pictures, np.random.default_rng(self.steps))
        self._lesson = lesson(simulator, checkpoint.with_suffix(".examples"))

    def train(self, total_seconds: float) -> None:
        log, saved = [], self.seconds
        while self.seconds < total_seconds:
            began = time.process_time()
            log.append(self._step(self.seconds / total_seconds))
            self.seconds += time.process_time() - began
            if self.seconds > min(saved + _CHECKPOINT_SECONDS, total_seconds):
                self._save()
                means = (
                    f"{np.nanmean([each[name] for each in log]):.3f} {name}" for name in log[0]
                )
                print(f"{self.seconds:6.0f} s, {self.steps} steps: {', '.join(means)}", flush=True)
                log, saved = [], self.seconds

    def _step(self, done: float) -> dict[str, float]:
        loss, figures = self._lesson.loss(self._model, done)
        self._model.zero_grad()
        loss.backward()
        size = torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0)
        if not size.isfinite():
            return figures
        self.steps += 1
        pace = min(self.steps / 100, 1, 0.01 + (1 - done) / 0.8)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = pace * optimiser.defaults["lr"]
            optimiser.step()
        for mean, weight in zip(self.average.parameters(), self._model.parameters(), strict=True):
            mean.lerp_(weight.detach(), max(0.003, 10 / (self.steps + 9)))
        return figures

    def _save(self) -> None:
        state = {
            "steps": self.steps,
            "seconds": self.seconds,
            "model": self._model.state_dict(),
            "average": self.average.state_dict(),
            "optimisers": [optimiser.state_dict() for optimiser in self._optimisers],
        }
        partial = self._checkpoint.with_suffix(".partial")
        torch.save(state, partial)
        partial.replace(self._checkpoint)

    def _resume(self) -> None:
        state = torch.load(self._checkpoint)
        self.steps, self.seconds = state["steps"], state["seconds"]
        self._model.load_state_dict(state["model"])
        self.average.load_state_dict(state["average"])
        for optimiser, saved in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
