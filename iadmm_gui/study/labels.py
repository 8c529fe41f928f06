"""What runs are called when the user has not named them."""

from collections.abc import Sequence

from solver import Settings
from solver.basics import parse_penalty
from solver.pipeline import loaded_methods, method_name


def label_runs(runs: Sequence[tuple[str, Settings]]) -> list[str]:
    """Distinct labels for runs, each given as its name, which may be empty, and its settings."""
    differing = [
        (field, symbol)
        for field, symbol in (("delta", "δ"), ("sigma", "σ"), ("epsilon", "ε"))
        if len({getattr(settings, field) for _, settings in runs}) > 1
    ]
    labels: list[str] = []
    for name, settings in runs:
        label = stem = name or _describe(settings, differing)
        for copy in range(2, len(runs) + 2):
            if label in labels:
                label = f"{stem} ({copy})"
        labels.append(label)
    return labels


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
    words.insert(1, parse_penalty(settings.penalty).label)
    if entrant is None or "delta" not in entrant.parameters:
        differing = [each for each in differing if each[0] != "delta"]
    if settings.model == "split":
        words.append("split")
    for field, symbol in differing:
        value = getattr(settings, field)
        words.append(f"{symbol}={value if value == 'auto' else format(value, '.3g')}")
    return " ".join(words)
