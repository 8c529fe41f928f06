"""Write trained weights in the form that ships."""

import io
import json
from pathlib import Path

import onnx
import torch

from solver.learned.denoiser import INPUTS, PASSES
from solver.training.unrolled import Unrolled


def export(model: Unrolled, path: Path) -> None:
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
