"""Libraries that only some people need, and that are too heavy to give to everyone."""

import importlib
from typing import Any

from solver import InputError


def optional_library(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)  # noqa: TID251
    except ImportError:
        library = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs the extra '{extra}'; install it with: pip install {library}"
        ) from None
