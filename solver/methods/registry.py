"""The methods by name: ours, and a user's. A user's code runs only once it is loaded explicitly."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.methods.accelerated import DELTA, Anderson, FastAdmm, Variant
from solver.methods.baselines import RichardsonLucy, Wiener
from solver.methods.denoisers import load_denoiser
from solver.methods.first_order import Fista, PrimalDual
from solver.methods.protocol import Method, Parameter
from solver.methods.user_code import failures_explained, run_file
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

    @property
    def defaults(self) -> dict[str, float]:
        return {name: each.default for name, each in self.parameters.items()}

    def settings(self, base: Settings, values: Mapping[str, float] | None = None) -> Settings:
        """`base`, changed to run this method. Missing values take their defaults, except δ."""
        usual = {name: x for name, x in self.defaults.items() if name != "delta"}
        values = {**usual, **(values or {})}
        own: dict[str, Any] = {name: values.pop(name) for name in _FIELDS if name in values}
        if isinstance(self.method, Variant):
            own = {"method": "iadmm", **self.method.changes(own)}
        else:
            own = {"method": self.name, "alpha": 0.0, "relaxation": 1.0, **own}
        return replace(base, **own, parameters=tuple(values.items()))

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
    things = run_file(
        path, name, lambda each: hasattr(each, "iterates"), "class with an `iterates` method"
    )
    with failures_explained(f"cannot load {path.name}: "):
        found = {spec: _entrant(spec, thing) for spec, thing in things.items()}
    _loaded.update(found)
    return found


def as_entrant(method: object) -> Entrant:
    """The method of a name, which is loaded if it has not been; or a class or object itself."""
    if isinstance(method, str):
        return _loaded.get(method) or load_method(method)
    if isinstance(method, Entrant):
        return method
    name = f"{id(method):x}:{getattr(method, '__name__', type(method).__name__)}"
    with failures_explained(f"cannot use the method {method!r}: "):
        _loaded[name] = _entrant(name, method)
    return _loaded[name]


def resolved(settings: Settings) -> Settings:
    """Settings in which `admm`, `full` or `relaxed` is spelt out as `iadmm` with its own numbers.

    An α or ρ that is still at its default takes the method's own.
    """
    if settings.method == "iadmm" or settings.method not in _VARIANTS:
        return settings
    entrant, usual = BUILT_IN[settings.method], Settings()
    values = {name: getattr(settings, name) for name in entrant.parameters}
    return entrant.settings(settings, {k: x for k, x in values.items() if x != getattr(usual, k)})


def with_changes(base: Settings, changes: Mapping[str, Any]) -> Settings:
    """Apply a call's keywords or a command's flags. A `method` first brings its usual numbers."""
    given, known = dict(changes), [field.name for field in fields(Settings)]
    for name in given.keys() - known:
        close = "".join(f"; did you mean {each!r}?" for each in get_close_matches(name, known, 1))
        raise InputError(f"there is no setting {name!r}{close}")
    if "method" in given or "parameters" in given:
        values = dict(replace(base, parameters=given.pop("parameters", ())).parameters)
        entrant = as_entrant(given.pop("method", base.method))
        for name in values.keys() - entrant.parameters.keys():
            own = ", ".join(entrant.parameters) or "none"
            raise InputError(f"{entrant.label} has no parameter {name!r}: it has {own}")
        base = entrant.settings(base, values)
    if isinstance(given.get("denoiser"), str):
        given["denoiser"] = load_denoiser(given["denoiser"])
    return replace(resolved(base), **given)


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
_loaded = dict(BUILT_IN)
