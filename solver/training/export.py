"""Write trained weights in the form that ships."""

import io
import json
from pathlib import Path

import numpy as np
import onnx
import torch

from solver.learned.denoiser import INPUTS, PASSES
from solver.learned.wiener_bank import RADII
from solver.training.map_network import MapNetwork
from solver.training.unrolled import Unrolled


def export_denoiser(model: Unrolled, path: Path) -> None:
    samples = (
        torch.zeros(1, 3, 64, 64),
        torch.zeros(1, 4, 64, 64),
        torch.zeros(1, 2 * PASSES, 32, 32),
    )
    sides = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*INPUTS, "change")}
    file = io.BytesIO()
    torch.onnx.export(
        model.denoiser.eval(),
        samples,
        file,
        input_names=list(INPUTS),
        output_names=["change"],
        dynamic_axes=sides,
        opset_version=17,
        dynamo=False,
    )
    graph = onnx.load_from_string(file.getvalue())
    schedule = {"couplings": model.log_couplings.exp(), "powers": model.powers}
    onnx.helper.set_model_props(
        graph, {name: json.dumps(values.tolist()) for name, values in schedule.items()}
    )
    onnx.save(graph, path)


def export_map_network(model: MapNetwork, path: Path) -> None:
    for layer in model.modules():  # a tile's halo takes the place of wrapping round
        if isinstance(layer, torch.nn.Conv2d):
            layer.padding_mode = "zeros"
    samples, file = (torch.zeros(1, 3, 64, 64), torch.zeros(1, len(RADII), 3, 64, 64)), io.BytesIO()
    first_side = {"picture": 2, "bank": 3, "change": 2, "logits": 2}
    torch.onnx.export(
        model.eval(),
        samples,
        file,
        input_names=["picture", "bank"],
        output_names=["change", "logits"],
        dynamic_axes={k: {n: f"{k}_rows", n + 1: f"{k}_columns"} for k, n in first_side.items()},
        opset_version=17,
        dynamo=False,
    )
    onnx.save(_in_half_precision(onnx.load_from_string(file.getvalue())), path)


def _in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """Only the file is: the weights are widened again as it loads."""
    for tensor in model.graph.initializer:
        if len(tensor.dims) == 4:
            name, values = tensor.name, onnx.numpy_helper.to_array(tensor).astype(np.float16)
            tensor.CopyFrom(onnx.numpy_helper.from_array(values, f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    return model
