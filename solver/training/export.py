"""Write trained weights in the form that ships."""

import io
import json
from pathlib import Path

import numpy as np
import onnx
import torch

from solver.learned.denoiser import INPUTS
from solver.learned.wiener_bank import RADII
from solver.training.guard_network import GuardNetwork
from solver.training.map_network import FEATURES, MapNetwork
from solver.training.refiner_network import STEPS, RefinerNetwork
from solver.training.unrolled import Unrolled


def export_denoiser(model: Unrolled, path: Path) -> None:
    samples = (
        torch.zeros(1, 3, 64, 64),
        torch.zeros(1, 4, 64, 64),
        torch.zeros(1, 2 * model.passes, 32, 32),
    )
    graph = _traced(model.denoiser, dict(zip(INPUTS, samples, strict=True)), ["change"])
    schedule = {"couplings": model.log_couplings.exp(), "powers": model.powers}
    onnx.helper.set_model_props(
        graph, {name: json.dumps(values.tolist()) for name, values in schedule.items()}
    )
    onnx.save(graph, path)


def import_denoiser(path: Path, passes: list[int]) -> Unrolled:
    """One that takes only these of an exported one's passes."""
    graph, model = onnx.load(path), Unrolled(len(passes))
    weights = _weights(graph)
    slots = weights["level_head.weight"].unflatten(1, (-1, 2))
    model.denoiser.load_state_dict(weights | {"level_head.weight": slots[:, passes].flatten(1, 2)})
    schedule = {x.key: torch.tensor(json.loads(x.value))[passes] for x in graph.metadata_props}
    model.log_couplings.data, model.powers.data = schedule["couplings"].log(), schedule["powers"]
    return model


def export_map_network(model: MapNetwork, path: Path) -> None:
    samples = {"picture": torch.zeros(1, 3, 64, 64), "bank": torch.zeros(1, len(RADII), 3, 64, 64)}
    onnx.save(_in_half_precision(_traced(model, samples, ["change", "logits", "features"])), path)


def import_map_network(path: Path) -> MapNetwork:
    model = MapNetwork()
    model.load_state_dict(_weights(onnx.load(path)))
    return model.to(memory_format=torch.channels_last).eval().requires_grad_(False)


def export_refiner(model: RefinerNetwork, path: Path) -> None:
    sizes = {"picture": (3, 64), "change": (3, 64), "steps": (STEPS, 64)}
    sizes |= {"reading": (2, 16), "features": (FEATURES, 32)}
    samples = {name: torch.zeros(1, planes, side, side) for name, (planes, side) in sizes.items()}
    onnx.save(_in_half_precision(_traced(model, samples, ["refined"])), path)


def export_guard(model: GuardNetwork, path: Path) -> None:
    graph = _traced(model, {"pair": torch.zeros(1, 2, 64, 64)}, ["answers"])
    onnx.save(_in_half_precision(graph), path)


def _traced(
    model: torch.nn.Module, samples: dict[str, torch.Tensor], outputs: list[str]
) -> onnx.ModelProto:
    """For any number of rows and columns, which are the last two axes."""
    for layer in model.modules():  # a tile's halo takes the place of wrapping round
        if isinstance(layer, torch.nn.Conv2d):
            layer.padding_mode = "zeros"
    ranks = {name: sample.ndim for name, sample in samples.items()} | dict.fromkeys(outputs, 4)
    file = io.BytesIO()
    torch.onnx.export(
        model.eval(),
        tuple(samples.values()),
        file,
        input_names=list(samples),
        output_names=outputs,
        dynamic_axes={k: {n - 2: f"{k}_rows", n - 1: f"{k}_columns"} for k, n in ranks.items()},
        opset_version=17,
        do_constant_folding=False,  # which would rename weights. The runtime does it anyway
        dynamo=False,
    )
    return onnx.load_from_string(file.getvalue())


def _weights(model: onnx.ModelProto) -> dict[str, torch.Tensor]:
    return {
        each.name.removesuffix(".half"): torch.tensor(onnx.numpy_helper.to_array(each)).float()
        for each in model.graph.initializer
    }


def _in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """Only the file is: the weights are widened again as it loads."""
    for tensor in model.graph.initializer:
        if len(tensor.dims) == 4:
            name, values = tensor.name, onnx.numpy_helper.to_array(tensor).astype(np.float16)
            tensor.CopyFrom(onnx.numpy_helper.from_array(values, f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    return model
