"""The training loop. Its schedule follows the clock, and it resumes from its checkpoint."""

import copy
from collections.abc import Callable
from pathlib import Path
from time import monotonic

import numpy as np
import torch
from torch import Tensor

from solver.training.examples import Example
from solver.training.muon import Muon
from solver.training.supply import Supply
from solver.training.tasks.base import Batch, Task

_RATE, _WARM_STEPS, _DECAYING_SHARE = 7e-4, 200, 0.7
_AVERAGING = 0.002
_CHECKPOINT_SECONDS = 120


class Pool:
    """The latest examples, on the device. Making one takes longer than learning from it."""

    def __init__(self, capacity: int, device: torch.device) -> None:
        self._capacity, self._device, self.added = capacity, device, 0
        self._fields: Batch = {}

    def add(self, examples: list[Example]) -> None:
        for example in examples:
            for name, values in example.items():
                tensor = torch.tensor(values)
                if name not in self._fields:
                    shape = self._capacity, *tensor.shape
                    self._fields[name] = torch.empty(shape, dtype=tensor.dtype, device=self._device)
                self._fields[name][self.added % self._capacity] = tensor
            self.added += 1

    def sample(self, count: int) -> Batch:
        chosen = torch.randint(min(self.added, self._capacity), (count,), device=self._device)
        return {name: field[chosen] for name, field in self._fields.items()}


class Trainer:
    """`average` is the running mean of the weights, which is what ships."""

    def __init__(self, task: Task, checkpoint: Path, device: torch.device) -> None:
        self._checkpoint, self._device = checkpoint, device
        self.task = task = task.to(device, memory_format=torch.channels_last)
        self.average = copy.deepcopy(task).requires_grad_(False)
        self._rate = torch.zeros((), device=device)
        # Muon suits the hidden convolutions, and Adam the rest.
        inner = [
            x
            for name, x in task.named_parameters()
            if x.ndim == 4 and not ("head" in name or "tail" in name)
        ]
        others = [x for x in task.parameters() if all(x is not each for each in inner)]
        on_gpu = device.type == "cuda"
        self._optimisers = [
            Muon(inner, self._rate),
            torch.optim.Adam(others, self._rate, (0.9, 0.99), capturable=on_gpu, foreach=on_gpu),
        ]
        self.steps, self.seconds = 0, 0.0
        if checkpoint.exists():
            state = torch.load(checkpoint, device)
            self.steps, self.seconds = state["steps"], state["seconds"]
            task.load_state_dict(state["weights"])
            self.average.load_state_dict(state["average"])

    def train(self, supply: Supply, total_seconds: float, batch_size: int, pool_size: int) -> None:
        pool, rng = Pool(pool_size, self._device), np.random.default_rng(self.steps)
        while pool.added < min(pool_size, 25 * batch_size):
            pool.add(supply.take(batch_size, wait=1))
        sample = self.task.varied(pool.sample(batch_size), rng)
        batch = {name: each.float().contiguous() for name, each in sample.items()}
        step, first = self._prepared(batch), self.steps
        began, saved, log = monotonic() - self.seconds, self.seconds, []
        while self.seconds < total_seconds:
            for name, each in self.task.varied(pool.sample(batch_size), rng).items():
                batch[name].copy_(each)
            left = (1 - self.seconds / total_seconds) / _DECAYING_SHARE
            self._rate.fill_(_RATE * min((self.steps - first + 1) / _WARM_STEPS, 1, left + 0.005))
            log.append(step().clone())
            pool.add(supply.take(3))
            self.steps, self.seconds = self.steps + 1, monotonic() - began
            if self.seconds >= min(saved + _CHECKPOINT_SECONDS, total_seconds):
                self._save()
                means = zip(self._names, torch.stack(log).nanmean(0).tolist(), strict=True)
                figures = ", ".join(f"{name} {mean:.3f}" for name, mean in means)
                done = f"{self.seconds:.0f} s, {self.steps} steps, {pool.added} examples"
                print(f"{done}: {figures}", flush=True)
                log, saved = [], self.seconds

    def _step(self, batch: Batch) -> Tensor:
        """Returns the task's figures."""
        self.task.zero_grad()
        loss, figures = self.task(batch)
        loss.backward()
        weights = list(self.task.parameters())
        torch.nn.utils.clip_grad_norm_(weights, 1.0)
        for weight in weights:
            weight.grad.nan_to_num_(0, 0, 0)
        for optimiser in self._optimisers:
            optimiser.step()
        with torch.no_grad():
            torch._foreach_lerp_(list(self.average.parameters()), weights, _AVERAGING)
        self._names = list(figures)
        return torch.stack(list(figures.values())).detach()

    def _prepared(self, batch: Batch) -> Callable[[], Tensor]:
        """A step on whatever `batch` then holds. A GPU replays it as one graph of small kernels."""
        if self._device.type != "cuda":
            return lambda: self._step(batch)
        torch.backends.cudnn.benchmark = torch.backends.cuda.matmul.allow_tf32 = True
        stream, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()
        stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(stream):
            for _ in range(3):
                self._step(batch)
        torch.cuda.synchronize()
        with torch.cuda.graph(graph, stream=stream):
            figures = self._step(batch)

        def replay() -> Tensor:
            graph.replay()
            return figures

        return replay

    def _save(self) -> None:
        state = {"steps": self.steps, "seconds": self.seconds}
        state |= {"weights": self.task.state_dict(), "average": self.average.state_dict()}
        torch.save(state, partial := self._checkpoint.with_suffix(".partial"))
        partial.replace(self._checkpoint)
