"""A task's weights, to and from the ONNX file that ships."""

import io
import json
from pathlib import Path

import numpy as np
import onnx
import torch

from solver.training.tasks import Task
from solver.training.tasks.prior import PriorTask


def export(task: Task, path: Path) -> None:
    graph = _in_half_precision(_traced(task))
    if isinstance(task, PriorTask):
        schedule = {"couplings": task.log_penalties.exp(), "powers": task.powers}
        onnx.helper.set_model_props(graph, {k: json.dumps(x.tolist()) for k, x in schedule.items()})
    onnx.save(graph, path)


def load(task: Task, path: Path) -> None:
    graph = onnx.load(path)
    arrays = {each.name: onnx.numpy_helper.to_array(each) for each in graph.graph.initializer}
    weights = {name.removesuffix(".half"): torch.tensor(x).float() for name, x in arrays.items()}
    task.network.load_state_dict(weights)
    if isinstance(task, PriorTask):
        schedule = {each.key: torch.tensor(json.loads(each.value)) for each in graph.metadata_props}
        task.log_penalties.data, task.powers.data = schedule["couplings"].log(), schedule["powers"]


def _traced(task: Task) -> onnx.ModelProto:
    """For a batch of one, and any number of rows and columns, which are the last two axes."""
    network = task.network.cpu().eval()
    for layer in network.modules():  # a tile's halo takes the place of wrapping round
        if isinstance(layer, torch.nn.Conv2d):
            layer.padding_mode = "zeros"
    ranks = {name: len(shape) + 1 for name, shape in task.inputs.items()}
    ranks |= dict.fromkeys(task.outputs, 4)
    file = io.BytesIO()
    torch.onnx.export(
        network,
        tuple(torch.zeros(1, *shape) for shape in task.inputs.values()),
        file,
        input_names=list(task.inputs),
        output_names=list(task.outputs),
        dynamic_axes={k: {n - 2: f"{k}_rows", n - 1: f"{k}_columns"} for k, n in ranks.items()},
        opset_version=17,
        do_constant_folding=False,  # which would rename weights. The runtime does it anyway
        dynamo=False,
    )
    return onnx.load_from_string(file.getvalue())


def _in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """Only the file is: the weights are widened again as it loads."""
    for tensor in model.graph.initializer:
        if len(tensor.dims) == 4:
            name, values = tensor.name, onnx.numpy_helper.to_array(tensor).astype(np.float16)
            tensor.CopyFrom(onnx.numpy_helper.from_array(values, f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    return model
