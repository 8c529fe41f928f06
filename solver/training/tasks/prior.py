"""The prior's task, with `solver.learned.estimate` in PyTorch."""

from collections.abc import Iterator

import torch
from torch import Tensor, fft, nn
from torch.nn import functional

from solver.camera.tone import SHADOW_FLOOR
from solver.learned.estimate import BORROWED_SLOPE, BRIGHTEST_SHOWN
from solver.learned.prior import ALL_ITERATIONS, CUES, DOUBT_PER_ERROR, FEW_ITERATIONS, PRIOR
from solver.learned.restoring_network import USUAL_NOISE
from solver.training import examples
from solver.training.losses import aligned, cell_errors, level, picture_loss
from solver.training.networks.layers import channels_last, in_bfloat16
from solver.training.networks.prior import Denoiser
from solver.training.tasks.base import Batch, Figures, Task


class _Data:
    """A batch's observations. A grey picture has three equal channels."""

    def __init__(self, batch: Batch) -> None:
        self.picture, self.weights, self._spread = (
            batch[x] for x in ("picture", "weights", "spread")
        )
        self.noise, self.gamma, self._kernel_error, is_true = batch["facts"].split(1, 1)
        self._truth, self._may_move = batch["truth"], is_true < 0.5
        self._is_grey = batch["start"].diff(dim=1).abs().amax((1, 2, 3), True) == 0
        self._size, side = self.picture.shape[2:], batch["kernel"].shape[-1]
        kernel = functional.pad(batch["kernel"], [0, self._size[0] - side] * 2)
        self.transfer = fft.rfft2(kernel.roll((-(side // 2),) * 2, (2, 3)))
        self.passed = self.transfer.abs() ** 2

    def to_light(self, values: Tensor) -> Tensor:
        return torch.where(self.gamma == 1, values, values.clamp(min=1e-9) ** self.gamma)

    def slope(self, light: Tensor) -> Tensor:
        return self.gamma * (light.detach().clamp(min=0) + SHADOW_FLOOR) ** (1 - 1 / self.gamma)

    def filtered(self, planes: Tensor, transfer: Tensor) -> Tensor:
        return fft.irfft2(transfer * fft.rfft2(planes), self._size)

    def residual(self, light: Tensor) -> Tensor:
        gap = self.to_light(self.picture) - self.filtered(light, self.transfer)
        return torch.where(self.weights < 0, gap.clamp(min=0), gap)

    def steps(self, light: Tensor, residual: Tensor, penalties: Tensor) -> tuple[Tensor, Tensor]:
        pull = self.transfer.conj() * fft.rfft2(residual * self.weights.abs())
        mean = pull.mean(1, keepdim=True)
        luma, chroma, bold = (1 / (self.passed + penalties)).split(1, 1)
        spectra = torch.cat([mean * luma + (pull - mean) * chroma, mean * bold], 1)
        slope = (1 - BORROWED_SLOPE) * self.slope(light) ** 2 + BORROWED_SLOPE * self._spread**2
        slope = slope.sqrt()
        steps = fft.irfft2(spectra, self._size) / torch.cat([slope, slope.mean(1, True)], 1)
        gain = (self.passed * luma.detach() ** 2).mean((2, 3), True).sqrt()
        return steps, gain * (self._spread / slope).mean(1, True)

    def cues(self, shown: Tensor) -> Tensor:
        brightness, weights = (
            x.detach()[..., ::2, ::2].mean(1, True) for x in (shown, self.weights)
        )
        doubt = (DOUBT_PER_ERROR * self._kernel_error).sqrt().expand_as(weights)
        return self.noise * torch.cat([2 * brightness - 1, 2 - 2 * weights, doubt], 1)

    def as_given(self, estimate: Tensor) -> Tensor:
        """Grey again, if the picture is."""
        return torch.where(self._is_grey, estimate.mean(1, True), estimate)

    def errors(self, image: Tensor) -> Tensor:
        truth = aligned(self._truth, image, self._may_move)
        return cell_errors(image, truth, (self.weights[:, :1] != 0).float(), 2e-5)


class PriorTask(Task):
    """The loss reaches through all the unrolled iterations, and to their `Schedule`s of ρ."""

    example, outputs = staticmethod(examples.prior_example), ("change",)

    def __init__(self) -> None:
        super().__init__()
        count, self.weights = len(ALL_ITERATIONS), PRIOR.weights
        self.network = Denoiser(count)
        self.inputs = {"picture": (3, 64, 64), "corrections": (4, 64, 64)}
        self.inputs["levels"] = 2 * count + CUES, 32, 32
        rows = [[0.02 * 1.6**n * each for each in (1, 3, 0.15)] for n in range(count)]
        self.log_penalties = nn.Parameter(torch.tensor(rows).log())
        self.powers = nn.Parameter(torch.full_like(self.log_penalties, 1.3))

    def penalties(self, noise: Tensor) -> Tensor:
        logarithms = self.powers[:, None, :, None, None] * (noise / USUAL_NOISE).log()
        return (self.log_penalties[:, None, :, None, None] + logarithms).exp()

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        """A third of the batch takes the few iterations that a large picture gets."""
        count = len(batch["start"]) // 3
        loss, gain = self._loss({name: x[count:] for name, x in batch.items()}, ALL_ITERATIONS)
        if count:
            loss = (
                loss + self._loss({k: x[:count] for k, x in batch.items()}, FEW_ITERATIONS)[0] / 2
            )
        return loss, {"dB over TV": gain}

    def _loss(self, batch: Batch, indices: tuple[int, ...]) -> tuple[Tensor, Tensor]:
        data = _Data(batch)
        *earlier, last = map(data.errors, self.iterates(batch, indices))
        gain = level(data.errors(batch["start"])) - level(last)
        return picture_loss(last) + 0.1 * sum(map(picture_loss, earlier)), gain.mean()

    def iterates(self, batch: Batch, indices: tuple[int, ...] = ALL_ITERATIONS) -> Iterator[Tensor]:
        data, estimate = _Data(batch), batch["start"]
        for index in indices:
            penalties = self.penalties(data.noise)[index]
            light = data.to_light(estimate)
            steps, gain = data.steps(light, data.residual(light), penalties)
            levels = data.noise * torch.cat([gain, torch.ones_like(gain)], 1)[..., ::2, ::2]
            slots = [0, 0, 0, 0, 2 * index, 2 * (len(self.powers) - 1 - index)]
            shown = estimate.clamp(max=BRIGHTEST_SHOWN)
            inputs = shown, steps, torch.cat([functional.pad(levels, slots), data.cues(shown)], 1)
            with in_bfloat16(self, estimate):
                change = self.network(*map(channels_last, inputs))
            estimate = data.as_given(estimate + steps[:, :3] + change)
            yield estimate
