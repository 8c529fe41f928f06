"""The training loop. Its schedule follows processor time, and it resumes from its checkpoint."""

import copy
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from solver.learned.denoiser import PASSES
from solver.training.examples import Example, Studio
from solver.training.unrolled import Unrolled

_POOL, _USES = 600, 3
_CROP_PASSES = 20  # in a batch, however many passes each crop takes
_BORDER = 4
_MUON_RATE, _ADAM_RATE, _SCHEDULE_RATE = 1.2e-3, 1.2e-3, 4e-3
_CHECKPOINT_SECONDS = 120
# Keeps blank crops, whose error can fall without end, from ruling the loss.
_ERROR_FLOOR = 3e-5


class Trainer:
    def __init__(self, pictures: Path, checkpoint: Path) -> None:
        self._checkpoint = checkpoint
        self._model = model = Unrolled().to(memory_format=torch.channels_last)
        self.average = copy.deepcopy(model).requires_grad_(False)
        weights = dict(model.denoiser.named_parameters())
        ends = [weights.pop(name) for name in list(weights) if "head" in name or "tail" in name]
        # Muon takes matrices, so it gets views of the inner convolutions.
        self._inner = {each: _as_matrix(each.detach()) for each in weights.values()}
        self._optimisers = [
            torch.optim.Muon(
                self._inner.values(), _MUON_RATE, 0.03, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(ends, _ADAM_RATE, (0.9, 0.99), weight_decay=0),
            torch.optim.AdamW([model.log_couplings, model.powers], _SCHEDULE_RATE, weight_decay=0),
        ]
        self.steps, self.seconds = 0, 0.0
        if checkpoint.exists():
            self._resume()
        self._rng = np.random.default_rng(self.steps)
        self._studio = Studio(pictures, self._rng)

    def train(self, total_seconds: float) -> None:
        pool = [self._studio.example() for _ in range(_POOL)]
        losses, saved = [], self.seconds
        while self.seconds < total_seconds:
            began, done = time.process_time(), self.seconds / total_seconds
            # The first pass teaches most of what all need, at a quarter of the cost.
            passes = 1 if done < 0.06 else 2 if done < 0.16 else PASSES
            chosen = self._rng.choice(_POOL, _CROP_PASSES // max(passes, 2), replace=False)
            losses.append(self._step([pool[index] for index in chosen], passes, done))
            for index in chosen[self._rng.random(len(chosen)) < passes / (PASSES * _USES) + 0.05]:
                pool[index] = self._studio.example()
            self.seconds += time.process_time() - began
            if self.seconds > min(saved + _CHECKPOINT_SECONDS, total_seconds):
                self._save()
                print(
                    f"{self.seconds:6.0f} s, {self.steps} steps: {np.mean(losses):.3f} dB over TV",
                    flush=True,
                )
                losses, saved = [], self.seconds

    def _step(self, examples: list[Example], passes: int, done: float) -> float:
        batch = self._batch(examples)
        errors = [_log_error(picture, batch) for picture in self._model(batch, passes)]
        loss = errors[-1] + 0.1 * sum(errors[:-1])
        self._model.zero_grad()
        loss.backward()
        size = torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0)
        if not size.isfinite():
            return 0.0
        for weight, matrix in self._inner.items():
            matrix.grad = _as_matrix(weight.grad)
        self.steps += 1
        pace = min(self.steps / 100, 1, 0.01 + (1 - done) / 0.8)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = pace * optimiser.defaults["lr"]
            optimiser.step()
        for mean, weight in zip(self.average.parameters(), self._model.parameters(), strict=True):
            mean.lerp_(weight.detach(), max(0.003, 10 / (self.steps + 9)))
        return float(_log_error(batch["start"], batch) - errors[-1].detach())

    def _batch(self, examples: list[Example]) -> dict[str, Tensor]:
        turned = [self._turned(example) for example in examples]
        stacks = (torch.from_numpy(np.stack(each)) for each in zip(*turned, strict=True))
        batch = dict(zip(Example._fields, stacks, strict=True))
        batch["is_grey"] = (batch["sharp"].diff(dim=1) == 0).all(dim=(1, 2, 3), keepdim=True)
        return batch

    def _turned(self, example: Example) -> Example:
        """One of the eight symmetries of a square."""
        for axis in (1, 2):
            if self._rng.random() < 0.5:
                example = Example(*(np.flip(each, axis) for each in example))
                example = example._replace(kernel=np.roll(example.kernel, 1, axis))
        if self._rng.random() < 0.5:
            example = Example(*(each.swapaxes(1, 2) for each in example))
        return example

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


def _as_matrix(weight: Tensor) -> Tensor:
    return weight.permute(0, 2, 3, 1).view(len(weight), -1)


def _log_error(picture: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The mean over the crops of their squared error in dB, where it would show."""
    sharp, gap = batch["sharp"], picture - batch["sharp"]
    hidden = ((sharp >= 1) & (gap > 0)) | ((batch["share"] == 0) & (batch["spread"] < 0.3))
    squared = torch.where(hidden, 0, gap.clamp(-1, 1)).square()
    inner = squared[..., _BORDER:-_BORDER, _BORDER:-_BORDER].mean(dim=(1, 2, 3))
    return 10 * (inner + _ERROR_FLOOR).log10().mean()
