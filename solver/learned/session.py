"""Loading a network into ONNX Runtime, on an accelerator if one is asked for."""

import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from solver.arrays import Array
from solver.errors import InputError, require_choice

# Named one by one, since some of the library's other providers work over a network.
_ACCELERATORS = {"cuda": "CUDA", "migraphx": "MIGraphX", "directml": "Dml", "coreml": "CoreML"}


@cache
def open_session(weights: Path, provider: str = "CPU") -> Any:
    runtime = _runtime()
    _share_an_arena(runtime)
    options = runtime.SessionOptions()
    # The solver's own threads share out the tiles, so the cores are never oversubscribed.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    options.add_session_config_entry("session.use_env_allocators", "1")
    providers = [f"{each}ExecutionProvider" for each in dict.fromkeys([provider, "CPU"])]
    # The library would otherwise move to the processor unnoticed, where calls would take turns.
    session = runtime.InferenceSession(weights.read_bytes(), options, providers, enable_fallback=0)
    if session.get_providers()[0] != providers[0]:
        raise RuntimeError(f"{providers[0]} could not be started")
    return session


class Accelerated:
    """A network on the accelerator that `IADMM_DEVICE` names, until that fails."""

    def __init__(self, weights: Path) -> None:
        self._weights, self._turn = weights, threading.Lock()
        asked = os.environ.get("IADMM_DEVICE", "").lower() or "cpu"
        require_choice("IADMM_DEVICE", asked, ("cpu", *_ACCELERATORS))
        provider, offered = _ACCELERATORS.get(asked), _runtime().get_available_providers()
        self._provider = provider if f"{provider}ExecutionProvider" in offered else None

    def run(self, feed: dict[str, Array]) -> Any:
        if provider := self._provider:
            # Some take only one call at a time. The library's errors share no other base.
            with self._turn, suppress(Exception):
                return open_session(self._weights, provider).run(None, feed)
            self._provider = None
        return open_session(self._weights).run(None, feed)


def _runtime() -> Any:
    # Read once, on import. Without it, the library stores an identifier and reports home.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(f"the trained networks need ONNX Runtime ({error})") from None
    onnxruntime.disable_telemetry_events()  # for Windows' tracing, and an earlier import
    return onnxruntime


@cache
def _share_an_arena(runtime: Any) -> None:
    """An arena keeps its memory for good, so one serves all the networks."""
    where = runtime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, runtime.OrtMemType.DEFAULT
    with suppress(Exception):  # the calling program has one already
        runtime.create_and_register_allocator(
            runtime.OrtMemoryInfo("Cpu", *where), runtime.OrtArenaCfg(0, -1, -1, -1)
        )
