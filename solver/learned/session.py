"""Loading a network into ONNX Runtime."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from solver.errors import InputError


@cache
def open_session(weights: Path) -> Any:
    # Read once, on import. Without it, the library stores an identifier and reports home.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(f"the trained networks need ONNX Runtime ({error})") from None
    onnxruntime.disable_telemetry_events()  # for Windows' tracing, and an earlier import
    options = onnxruntime.SessionOptions()
    # The solver's own threads share out the tiles, so the cores are never oversubscribed.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(weights.read_bytes(), options, ["CPUExecutionProvider"])
