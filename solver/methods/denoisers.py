"""A user's denoisers. The code that a spec names runs only once it is loaded explicitly."""

from collections.abc import Callable
from functools import partial
from inspect import isfunction, signature
from pathlib import Path

from solver.arrays import Array
from solver.errors import InputError
from solver.methods.user_code import checked_array, failures_explained, run_file
from solver.runtime.caller import Caller
from solver.settings import Denoiser

_loaded: dict[str, Denoiser] = {}


def loaded_denoisers() -> tuple[str, ...]:
    return tuple(_loaded)


def load_denoiser(spec: str) -> str:
    """Run the file of `FILE.py:NAME`, and return the name that `Settings.denoiser` then takes."""
    file, _, name = spec.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"a denoiser is named as FILE.py:NAME, not {spec!r}")
    return denoisers_in(Path(file), name)[0]


def denoisers_in(path: Path, name: str | None = None) -> list[str]:
    """Run a Python file, and load the function of this name, or all that take two arguments."""
    found = run_file(path, name, _is_denoiser, "function of a picture and a noise level")
    if not all(map(callable, found.values())):
        raise InputError(f"cannot load {path.name}: {name} is not a function")
    _loaded.update(found)
    return list(found)


def denoiser_name(denoiser: str | Denoiser) -> str:
    if isinstance(denoiser, str):
        return denoiser.rpartition(":")[2]
    name = str(getattr(denoiser, "__name__", type(denoiser).__name__))
    return "denoiser" if name == "<lambda>" else name


def guarded(denoiser: str | Denoiser, caller: Caller) -> Denoiser:
    """The denoiser, called through `caller`, with whatever goes wrong as an `InputError`."""
    name = denoiser_name(denoiser)
    opening = "the denoiser: " if name == "denoiser" else f"the denoiser {name}: "

    def denoise(image: Array, noise: float) -> Array:
        with failures_explained(opening):
            function = _loaded.get(denoiser) if isinstance(denoiser, str) else denoiser
            if function is None:
                raise InputError("its code has not been loaded")
            return checked_array(caller.result(partial(function, image, noise)), image, "returned")

    return denoise


def _is_denoiser(thing: Callable[..., object]) -> bool:
    if not isfunction(thing):
        return False
    return sum(each.default is each.empty for each in signature(thing).parameters.values()) == 2
