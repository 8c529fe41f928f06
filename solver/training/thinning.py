"""Making a trained denoiser narrower, as a start for more training.

Each bundle of channels is replaced by the fewer that matter most to a loss. An encoder is folded
into the layers that write to the bundle, and a decoder into those that read it.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor, linalg, nn

from solver.training.network import Denoiser, Widths

_HEADS = ["picture_head", "correction_head", "level_head"]
# At each size: its blocks, and the other layers that write to its features and that read them.
_SIZES = (
    (["fine_in", "fine_out"], [*_HEADS, "from_middle"], ["to_middle", "tail"]),
    (["middle_in", "middle_out"], ["to_middle", "from_coarse"], ["to_coarse", "from_middle"]),
    (["coarse.0", "coarse.1"], ["to_coarse"], ["from_coarse"]),
)


def thinned(wide: Denoiser, widths: Widths, learn: Callable[[], object]) -> dict[str, Tensor]:
    """The narrower one's weights. `learn` takes a loss back through `wide`, on some examples."""
    signal, effect = _moments(wide, learn)
    weights = {name: each.clone() for name, each in wide.state_dict().items()}

    def fold(encoder: Tensor, decoder: Tensor, writers: list[str], readers: list[str]) -> None:
        for key in (f"{name}.weight" for name in writers):
            # Before a pixel shuffle, there are four filters to a channel.
            filters = weights[key].unflatten(0, (len(decoder), -1))
            weights[key] = torch.tensordot(encoder.float(), filters, 1).flatten(0, 1)
        for key in (f"{name}.weight" for name in readers):
            weights[key] = torch.einsum("oiyx,ij->ojyx", weights[key], decoder.float())

    for (blocks, writers, readers), (width, inner) in zip(_SIZES, widths, strict=True):
        firsts, seconds = ([f"{each}.{half}" for each in blocks] for half in ("first", "second"))
        for first, second in zip(firsts, seconds, strict=True):
            fold(*_chosen(signal[second], effect[second], inner), [first], [second])
        readers = readers + firsts
        carried, felt = (torch.stack([x[n] for n in readers]).sum(0) for x in (signal, effect))
        fold(*_mixed(carried, felt, width), writers + seconds, readers)
    return weights


def _moments(model: Denoiser, learn: Callable[[], object]) -> list[dict[str, Tensor]]:
    """For each layer, the second moments of its input, and of the loss's gradient there."""
    signal, effect = (defaultdict[str, Tensor](lambda: torch.zeros(())) for _ in range(2))

    def add(moments: dict[str, Tensor], name: str, planes: Tensor) -> None:
        rows = planes.detach().transpose(0, 1).flatten(1).double()
        moments[name] = moments[name] + rows @ rows.T

    def watch(name: str, layer: nn.Module, inputs: tuple[Tensor]) -> Tensor:
        own = inputs[0].clone()  # so that its gradient is this layer's alone
        add(signal, name, own)
        own.register_hook(partial(add, effect, name))
        return own

    hooks = [
        layer.register_forward_pre_hook(partial(watch, name))
        for name, layer in model.named_modules()
        if isinstance(layer, nn.Conv2d) and name not in _HEADS
    ]
    learn()
    for hook in hooks:
        hook.remove()
    return [signal, effect]


def _mixed(signal: Tensor, effect: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Balanced truncation (Moore, 1981), for channels that may be mixed freely."""
    root = linalg.cholesky(_regular(signal))
    kept = linalg.eigh(root.T @ effect @ root).eigenvectors[:, -count:]
    decoder = root @ kept
    encoder = kept.T @ linalg.inv(root)
    sizes = (encoder.norm(dim=1) / decoder.norm(dim=0)).sqrt()
    return encoder / sizes[:, None], decoder * sizes


def _chosen(signal: Tensor, effect: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Rectified channels cannot be mixed. Some are kept, greedily, and stand in for the rest."""
    signal = left = _regular(signal)
    kept: list[int] = []
    for _ in range(count):
        gains = (left @ effect @ left).diag() / left.diag()
        gains[kept] = -torch.inf
        kept.append(best := int(gains.argmax()))
        left = left - left[:, best, None] * left[best] / left[best, best]
    return torch.eye(len(signal))[kept], linalg.solve(signal[kept][:, kept], signal[kept]).T


def _regular(moments: Tensor) -> Tensor:
    return moments + 1e-5 * moments.diag().mean() * torch.eye(len(moments))
