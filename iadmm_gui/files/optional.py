"""Importing a library from an optional extra, with installation advice if it is missing."""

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
