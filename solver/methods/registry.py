"""The methods by name: ours, and a user's. A user's code runs only once it is loaded explicitly."""

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from solver.errors import InputError
from solver.methods.accelerated import DELTA, Anderson, FastAdmm, Variant
from solver.methods.baselines import RichardsonLucy, Wiener
from solver.methods.first_order import Fista, PrimalDual
from solver.methods.protocol import Method, Parameter
from solver.settings import Settings

ENTRY_POINTS = "iadmm.methods"

_FIELDS = ("delta", "alpha", "relaxation")  # parameters that have a field, and a slider, already
_VARIANTS = {
    "admm": Variant("ADMM", {"delta": DELTA}),
    "iadmm": Variant("IADMM", {"delta": DELTA, "alpha": Parameter(0.05, 0.5, 0.95)}),
    "full": Variant(
        "Full inertia", {"delta": DELTA, "alpha": Parameter(0.05, 0.3, 0.95)}, {"inertia": "full"}
    ),
    "relaxed": Variant("Relaxed", {"delta": DELTA, "relaxation": Parameter(1.05, 1.7, 1.95)}),
}


@dataclass(frozen=True)
class Entrant:
    """A method under its name, with what it declared when it was loaded."""

    name: str
    method: Method
    label: str
    parameters: Mapping[str, Parameter]
    is_baseline: bool

    def settings(self, base: Settings, values: Mapping[str, float] | None = None) -> Settings:
        """`base`, changed to run this method. Missing values take their defaults, except δ."""
        usual = {name: each.default for name, each in self.parameters.items() if name != "delta"}
        values = {**usual, **(values or {})}
        fields: dict[str, Any] = {name: values.pop(name) for name in _FIELDS if name in values}
        if isinstance(self.method, Variant):
            fields = {"method": "iadmm", **self.method.changes(fields)}
        else:
            fields = {"method": self.name, "alpha": 0.0, "relaxation": 1.0, **fields}
        return replace(base, **fields, parameters=tuple(values.items()))

    def values(self, settings: Settings) -> dict[str, float]:
        """The values that these settings give to the method's parameters."""
        given = dict(settings.parameters) | {name: getattr(settings, name) for name in _FIELDS}
        return {
            name: each.default if given.get(name, "auto") == "auto" else given[name]
            for name, each in self.parameters.items()
        }


def method_name(settings: Settings) -> str:
    """The name of the method that settings run. ADMM's variants are told by α, ρ and inertia."""
    if settings.method != "iadmm":
        return settings.method
    if not settings.alpha:
        return "admm" if settings.relaxation == 1 else "relaxed"
    return "full" if settings.inertia == "full" else "iadmm"


def loaded_methods() -> dict[str, Entrant]:
    return dict(_loaded)


def method_labels() -> dict[str, str]:
    """The labels by name: of the loaded methods, and then of those that other packages offer."""
    labels = {name: each.label for name, each in loaded_methods().items()}
    return labels | {name: name for name in installed_methods() if name not in labels}


@cache
def installed_methods() -> tuple[str, ...]:
    """The names that other packages offer, without loading them."""
    return tuple(sorted(metadata.entry_points(group=ENTRY_POINTS).names - BUILT_IN.keys()))


def load_method(spec: str) -> Entrant:
    """Load a built-in method, an entry point, or `FILE.py:NAME`, whose file is run afresh."""
    file, _, name = spec.rpartition(":")
    if spec in BUILT_IN:
        return BUILT_IN[spec]
    if file:
        found = methods_in(path := Path(file), name)
        return found[f"{path.absolute()}:{name}"]
    if spec not in installed_methods():
        known = ", ".join((*BUILT_IN, *installed_methods()))
        raise InputError(f"there is no method {spec!r}: write FILE.py:NAME, or one of {known}")
    with failures_explained(f"cannot load the method {spec}: "):
        _loaded[spec] = _entrant(spec, metadata.entry_points(group=ENTRY_POINTS)[spec].load())
    return _loaded[spec]


def methods_in(path: Path, name: str | None = None) -> dict[str, Entrant]:
    """Run a Python file, and load the method of this name, or all that it defines."""
    path = path.absolute()
    with _loading, failures_explained(f"cannot load {path.name}: "):
        if not path.is_file():
            raise InputError("there is no such file")
        module = ModuleType(key := f"_iadmm_method_{len(sys.modules)}")
        module.__file__, sys.modules[key] = str(path), module
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        names = [
            each
            for each, thing in vars(module).items()
            if hasattr(thing, "iterates") and getattr(thing, "__module__", None) == key
        ]
        if not hasattr(module, name) if name is not None else not names:
            others = f"; it has {', '.join(names)}" if names else ""
            raise InputError(f"it defines no {name or 'class with an `iterates` method'}{others}")
        specs = {f"{path}:{each}": getattr(module, each) for each in ([name] if name else names)}
        found = {spec: _entrant(spec, thing) for spec, thing in specs.items()}
    _loaded.update(found)
    return found


@contextmanager
def failures_explained(opening: str = "") -> Iterator[None]:
    """Turn whatever someone else's code raises into one line, which says where."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{opening}{error}") from None
    except (Exception, SystemExit) as error:  # noqa: BLE001
        frames = [
            each
            for each in extract_tb(error.__traceback__)
            if any(name.startswith(f"{each.filename}:") for name in _loaded)
            or each.name == "<module>"
        ]
        where = f" at line {frames[0].lineno} of {Path(frames[0].filename).name}" if frames else ""
        text = " ".join(str(error).split())[:200]
        raise InputError(
            f"{opening}{type(error).__name__}{where}{': ' * bool(text)}{text}"
        ) from None


def _entrant(name: str, thing: Any) -> Entrant:
    method = thing() if isinstance(thing, type) else thing
    parameters = getattr(method, "parameters", {})
    if not callable(getattr(method, "iterates", None)):
        raise InputError("a method needs a function `iterates(problem, ...)`")
    if not isinstance(parameters, Mapping) or not all(
        isinstance(key, str) and isinstance(each, Parameter) for key, each in parameters.items()
    ):
        raise InputError("a method's `parameters` must map names to `Parameter`s")
    label = " ".join(str(getattr(method, "label", "")).split()) or name.rpartition(":")[2]
    return Entrant(name, method, label, dict(parameters), bool(getattr(method, "is_baseline", 0)))


_RIVALS = {
    "fast": FastAdmm,
    "anderson": Anderson,
    "primal-dual": PrimalDual,
    "fista": Fista,
    "wiener": Wiener,
    "richardson-lucy": RichardsonLucy,
}
BUILT_IN = {name: _entrant(name, each) for name, each in (_VARIANTS | _RIVALS).items()}
_loaded, _loading = dict(BUILT_IN), threading.Lock()
