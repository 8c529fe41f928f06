"""What runs are called when the user has not named them."""

from collections.abc import Mapping, Sequence

from solver.methods.denoisers import denoiser_name
from solver.methods.registry import loaded_methods, method_name
from solver.penalties import parse_penalty
from solver.settings import Settings

SYMBOLS = {"alpha": "α", "delta": "δ", "sigma": "σ", "epsilon": "ε", "relaxation": "ρ"}


def label_runs(runs: Sequence[tuple[str, Settings]]) -> list[str]:
    """Distinct labels for runs, each given as its name, which may be empty, and its settings."""
    differing = [
        (field, SYMBOLS[field])
        for field in ("delta", "sigma", "epsilon")
        if len({getattr(settings, field) for _, settings in runs}) > 1
    ]
    return distinct([name or _describe(settings, differing) for name, settings in runs])


def distinct(stems: Sequence[str]) -> list[str]:
    """The same, with any repeats numbered."""
    labels: list[str] = []
    for stem in stems:
        copies = (f"{stem} ({copy})" for copy in range(2, len(stems) + 2))
        labels.append(next(each for each in (stem, *copies) if each not in labels))
    return labels


def values_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{SYMBOLS.get(name, name)} = {value:g}" for name, value in values.items())


def prior_name(settings: Settings) -> str:
    if settings.denoiser is None:
        return parse_penalty(settings.penalty).label
    return denoiser_name(settings.denoiser)


def method_title(settings: Settings) -> str:
    """The method with its parameters, apart from δ."""
    return " ".join(_method_words(settings))


def _method_words(settings: Settings) -> list[str]:
    if settings.method == "iadmm":
        words = [{"admm": "ADMM", "relaxed": "Relaxed"}.get(method_name(settings), "IADMM")]
        if settings.alpha:
            words.append(f"α={settings.alpha:g}" + " full" * (settings.inertia == "full"))
        return words + [f"ρ={settings.relaxation:g}"] * (settings.relaxation != 1)
    if (entrant := loaded_methods().get(settings.method)) is None:
        return [settings.method.rpartition(":")[2]]
    values = entrant.values(settings)
    return [entrant.label, *(f"{name}={values[name]:g}" for name in values if name != "delta")]


def _describe(settings: Settings, differing: list[tuple[str, str]]) -> str:
    words, entrant = _method_words(settings), loaded_methods().get(settings.method)
    if entrant is not None and entrant.is_baseline:
        return " ".join(words)
    words.insert(1, prior_name(settings))
    if entrant is None or "delta" not in entrant.parameters:
        differing = [each for each in differing if each[0] != "delta"]
    if settings.model == "split":
        words.append("split")
    for field, symbol in differing:
        value = getattr(settings, field)
        words.append(f"{symbol}={value if value == 'auto' else format(float(f'{value:.3g}'), 'g')}")
    return " ".join(words)
