"""A finished piece of work, as the window shows it and the exports write it."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver.lab.chart import Chart
from solver.lab.tables import Row


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, a chart or both, with a caption. `name` suits a file.

    `parameters` has, for each row, those that gave any of its cells.
    """

    name: str
    caption: str
    rows: Sequence[Row] = ()
    chart: Chart | None = None
    parameters: Sequence[Row] = ()
