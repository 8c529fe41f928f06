"""The selected run's method, and a slider for each of its parameters but δ."""

from PySide6.QtCore import Signal

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver.methods import Parameter
from solver.pipeline import loaded_methods, method_labels, method_name

_HAVE_SLIDERS = ("delta", "alpha", "relaxation")


class MethodSection(Section):
    """`wanted` carries a method's name. It may have to be loaded first."""

    wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.method = self.add(Choice("Method", "IADMM, or a rival on the same problem.", {}))
        self.method.edited.connect(self.wanted)
        self.alpha = self.add_setting(
            "alpha",
            Number(
                "Inertia α",
                "How much of the last step carries into the next. 0 is plain ADMM. Raising it is "
                "faster, until the run becomes unstable near 1.",
                Span(0, 2, 0.01),
            ),
        )
        self.relaxation = self.add_setting(
            "relaxation",
            Number(
                "Relaxation ρ",
                "How far each step overshoots. 1 is plain ADMM, and about 1.8 is often fastest.",
                Span(1.01, 1.99, 0.01),
            ),
        )
        self.others: dict[tuple[str, Parameter], Number] = {}

    def show_study(self, study: Study) -> None:
        settings, name = study.current.settings, method_name(study.current.settings)
        labels = method_labels()
        self.method.set_options(labels | {name: labels.get(name, name.rpartition(":")[2])})
        self.method.show_value(name)
        entrant = loaded_methods().get(name)
        parameters = entrant.parameters if entrant else {}
        is_ours = settings.method == "iadmm"
        self.alpha.setVisible(name != "relaxed" if is_ours else "alpha" in parameters)
        self.alpha.show_value(settings.alpha)
        self.relaxation.setVisible(settings.relaxation != 1 or "relaxation" in parameters)
        self.relaxation.show_value(settings.relaxation)
        wanted = [pair for pair in parameters.items() if pair[0] not in _HAVE_SLIDERS]
        for pair in wanted:
            if pair not in self.others:
                self.others[pair] = self._add_parameter(*pair)
        for pair, number in self.others.items():
            number.setVisible(pair in wanted)
            if entrant and pair in wanted:
                number.show_value(entrant.values(settings)[pair[0]])

    def _add_parameter(self, name: str, parameter: Parameter) -> Number:
        def edit(study: Study, value: float) -> Study:
            values = dict(study.current.settings.parameters) | {name: value}
            return study.with_settings(parameters=tuple(values.items()))

        low, high = parameter.low, parameter.high
        span = Span(low, high, None if parameter.is_logarithmic else (high - low) / 100)
        tip = f"The method's own parameter {name}."
        return self.add(Number(name[:12], tip, span if high > low else None), edit)
