"""The paper's experiments, and its published figures."""

import csv
import hashlib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.resources import resource
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.state import PAPER_METHODS
from solver import PAPER
from solver.basics import Array
from solver.pipeline import Viewport, make_plan

METHODS = {
    "IADMM α = 0.5": PAPER_METHODS[1],
    "IADMM α = 0.2": PAPER_METHODS[3],
    "ADMM TV1": PAPER_METHODS[0],
}
# Each table's (δ, ε) pairs.
TABLES = {
    "Table I": ((0.001, 0.005), (0.001, 0.001), (0.001, 0.0005)),
    "Table II": ((10.0, 0.01),),
    "Table III": tuple((delta, 0.01) for delta in (0.001, 0.01, 0.1, 1.0, 10.0)),
}

# The start of the SHA-256 of the 8-bit pixels, for the images that we could check.
_BY_DIGEST = {
    "7e12901bff00": "L0",
    "960c82cb21d0": "M2",
    "c38a69664336": "H0",
    "78c3a07dc0c7": "H3",
}
_BY_NAME = {"texmos1.p512": ("M3", 512), "5.3.02": ("H1", 1024), "3.2.25": ("H2", 1024)}


@dataclass(frozen=True)
class Figures:
    """One method's entry in a table. The iteration counts from 0, as the paper's do."""

    iteration: int
    error: float
    snr: float
    residual: float


class PaperImage:
    """An image put through every experiment. `code` is the paper's name for it, if it has one."""

    def __init__(self, name: str, pixels: Array) -> None:
        self.name, self.code = name, _recognise(name, pixels)
        self.measured: dict[tuple[float, float], list[Figures]] = {}
        problem = Experiment().problem(Picture(pixels))
        # Falling ε within each δ lets a run carry on from one table's stop to the next.
        cases = sorted({case for table in TABLES.values() for case in table}, reverse=True)
        run = None
        for method in METHODS.values():
            for delta, epsilon in cases:
                settings = replace(PAPER, **method, delta=delta, epsilon=epsilon)
                if run is None or not run.can_carry_on(settings):
                    run = Viewport().start(make_plan(problem, settings), run)
                run.settings = settings
                kept = run.result().metrics
                figures = Figures(kept.iteration - 1, kept.error or 0, kept.snr or 0, kept.residual)
                self.measured.setdefault((delta, epsilon), []).append(figures)

    def published(self, delta: float, epsilon: float) -> list[Figures]:
        """The paper's row in the order of `METHODS`, or nothing."""
        return _published().get((self.code or "", delta, epsilon), [])


def _recognise(name: str, pixels: Array) -> str | None:
    digest = hashlib.sha256(np.nan_to_num(pixels * 255).round().astype(np.uint8).tobytes())
    code, side = _BY_NAME.get(name.rpartition(".")[0], (None, 0))
    return _BY_DIGEST.get(digest.hexdigest()[:12], code if pixels.shape == (side, side) else None)


@cache
def _published() -> dict[tuple[str, float, float], list[Figures]]:
    rows: dict[tuple[str, float, float], list[Figures]] = {}
    for row in csv.DictReader(resource("published.csv").read_text("utf-8").splitlines()):
        figures = (float(row[name]) for name in ("error", "snr", "residual"))
        key = row["image"], float(row["delta"]), float(row["epsilon"])
        rows.setdefault(key, []).append(Figures(int(row["iteration_from_0"]), *figures))
    return rows
