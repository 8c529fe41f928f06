"""The prior's and the fusion network's tasks, with `solver.learned.estimate` in PyTorch."""

from collections.abc import Iterator

import torch
from torch import Tensor, fft, nn
from torch.nn import functional

from solver.camera.tone import SHADOW_FLOOR
from solver.learned import fusion, prior
from solver.learned.estimate import BORROWED_SLOPE, BRIGHTEST_SHOWN
from solver.learned.restoring_network import USUAL_NOISE, Network
from solver.training import examples
from solver.training.losses import aligned, cell_errors, level, picture_loss, prediction_loss
from solver.training.networks.fusion import LEVELS, PLANES, FusionNetwork
from solver.training.networks.layers import channels_last, in_bfloat16
from solver.training.networks.prior import THIN, WIDE, Denoiser, Widths
from solver.training.tasks.base import Batch, Figures, Task


class _Data:
    """A batch's observations. A grey picture has three equal channels."""

    def __init__(self, batch: Batch) -> None:
        self.picture, self.weights, self._spread = (
            batch[x] for x in ("picture", "weights", "spread")
        )
        self.noise, self.gamma, self.kernel_error, self.is_estimated, is_true = batch[
            "facts"
        ].split(1, 1)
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

    def as_given(self, estimate: Tensor) -> Tensor:
        """Grey again, if the picture is."""
        return torch.where(self._is_grey, estimate.mean(1, True), estimate)

    def errors(self, image: Tensor) -> Tensor:
        is_picture = image is self.picture
        truth = self._truth if is_picture else aligned(self._truth, image, self._may_move)
        return cell_errors(image, truth, (self.weights[:, :1] != 0).float(), 2e-5)


class RestoringTask(Task):
    """Also learns rows of ρ: each is its value at the usual noise, times a power of the noise."""

    def __init__(self, network: nn.Module, penalties: list[list[float]]) -> None:
        super().__init__()
        self.network = network
        self.log_penalties = nn.Parameter(torch.tensor(penalties).log())
        self.powers = nn.Parameter(torch.full_like(self.log_penalties, 1.3))

    def penalties(self, noise: Tensor) -> Tensor:
        logarithms = self.powers[:, None, :, None, None] * (noise / USUAL_NOISE).log()
        return (self.log_penalties[:, None, :, None, None] + logarithms).exp()


class PriorTask(RestoringTask):
    """The loss reaches through all the unrolled iterations."""

    example, outputs = staticmethod(examples.prior_example), ("change",)

    def __init__(self, shipped: Network = prior.FULL_PRIOR, widths: Widths = WIDE) -> None:
        count = shipped.iterations
        rows = [[0.02 * 1.6**n * each for each in (1, 3, 0.15)] for n in range(count)]
        super().__init__(Denoiser(count, widths), rows)
        self.weights = shipped.weights
        self.inputs = {
            "picture": (3, 64, 64),
            "corrections": (4, 64, 64),
            "levels": (2 * count, 32, 32),
        }

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        data = _Data(batch)
        *earlier, last = map(data.errors, self.iterates(batch))
        gain = level(data.errors(batch["start"])) - level(last)
        loss = picture_loss(last) + 0.1 * sum(map(picture_loss, earlier))
        return loss, {"dB over TV": gain.mean()}

    def iterates(self, batch: Batch) -> Iterator[Tensor]:
        data, estimate = _Data(batch), batch["start"]
        for index, penalties in enumerate(self.penalties(data.noise)):
            light = data.to_light(estimate)
            steps, gain = data.steps(light, data.residual(light), penalties)
            levels = data.noise * torch.cat([gain, torch.ones_like(gain)], 1)[..., ::2, ::2]
            slots = [0, 0, 0, 0, 2 * index, 2 * (len(self.powers) - 1 - index)]
            inputs = estimate.clamp(max=BRIGHTEST_SHOWN), steps, functional.pad(levels, slots)
            with in_bfloat16(self, estimate):
                change = self.network(*map(channels_last, inputs))
            estimate = data.as_given(estimate + steps[:, :3] + change)
            yield estimate


class LightPriorTask(PriorTask):
    example = staticmethod(examples.light_prior_example)

    def __init__(self) -> None:
        super().__init__(prior.LIGHT_PRIOR, THIN)


class FusionTask(RestoringTask):
    """The first row of ρ is for the steps, and the second for the two Wiener filters."""

    example, weights = staticmethod(examples.fusion_example), fusion.FUSION.weights
    inputs = {"planes": (PLANES, 64, 64), "levels": (LEVELS, 16, 16)}
    outputs = "estimate", "errors"

    def __init__(self) -> None:
        super().__init__(FusionNetwork(), [[0.05, 0.05, 0.003], [0.01, 0.04, 1]])

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        data, (fused, predicted) = _Data(batch), self.fused(batch)
        before, start, after = map(data.errors, (data.picture, batch["start"], fused))
        predicting, miss = prediction_loss(predicted, torch.cat([before, after], 1))
        gains = level(before) - level(after)
        return picture_loss(after) + 0.08 * predicting, {
            "dB": gains.mean(),
            "dB over its start": (level(start) - level(after)).mean(),
            "share harmed": (gains < -0.3).float().mean(),
            "dB mispredicted": miss,
        }

    def fused(self, batch: Batch) -> tuple[Tensor, Tensor]:
        data, estimate = _Data(batch), batch["start"]
        for_steps, for_wiener = self.penalties(data.noise)
        light, is_seen = data.to_light(estimate), data.weights != 0
        residual = data.residual(light)
        observed = data.to_light(data.picture) - residual * ~is_seen
        picture = observed.clamp(0, 1) ** (1 / data.gamma)

        def wiener(planes: Tensor, penalty: Tensor) -> Tensor:
            change = data.transfer.conj() * (1 - data.transfer) / (data.passed + penalty)
            return planes + data.filtered(planes, change)

        in_light = wiener(picture**fusion.WIENER_GAMMA, for_wiener[:, 1:2]).clamp(min=0)
        wieners = wiener(picture, for_wiener[:, :1]), (in_light + 1e-4) ** (1 / fusion.WIENER_GAMMA)
        steps, gain = data.steps(light, residual, for_steps)
        means = [x.mean(1, True) for x in (residual * is_seen / data.slope(observed), data.weights)]
        step_noise = data.noise * gain[..., :: fusion.COARSE, :: fusion.COARSE]
        facts = data.gamma - 1, (4 * data.kernel_error).sqrt(), data.is_estimated
        levels = torch.cat(torch.broadcast_tensors(data.noise, step_noise, *facts), 1)
        fused, errors = self.network(
            torch.cat([estimate, picture, steps, *wieners, *means], 1), levels
        )
        return data.as_given(fused), errors
