import csv
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from solver import PAPER, degrade
from solver.pipeline import Problem
from tests.data import DATA, needs_data
from tests.runs import start

pytestmark = needs_data


def paper_problem(name):
    truth = tifffile.imread(DATA / "paper" / name)
    return Problem(degrade(truth), "gaussian:7,17", reference=truth)


@pytest.mark.parametrize("name", ["cameraman.tif", "ruler.512.tiff", "5.3.01.tiff", "1.3.11.tiff"])
def test_table_one(name):
    problem = paper_problem(name)
    with (DATA / "paper" / "published.csv").open() as file:
        rows = [
            r
            for r in csv.DictReader(file)
            if r["file"] == name and r["epsilon"] in ("0.005", "0.001")
        ]
    assert len(rows) == 6
    for row in rows:
        settings = replace(
            PAPER, penalty=row["penalty"], alpha=float(row["alpha"]), epsilon=float(row["epsilon"])
        )
        metrics = start(problem, settings).result().metrics
        assert abs(metrics.iteration - 1 - int(row["iteration_from_0"])) <= 2, row
        assert metrics.snr == pytest.approx(float(row["snr"]), abs=0.4), row


@pytest.mark.parametrize(
    ("alpha", "inertia", "expected"),
    [
        (0, "dual", [39, 14, 5, 13, 38]),
        (0.5, "dual", [20, 8, 4, 13, 38]),
        (0.5, "full", [20, 9, 9, 8, 19]),
    ],
)
@pytest.mark.slow
def test_iterations_to_settle(alpha, inertia, expected):
    """The counts are those of an independent NumPy implementation."""
    problem = paper_problem("cameraman.tif")
    base = replace(PAPER, penalty="tv1", epsilon=0, stop_on_rise=False)
    converged = start(problem, replace(base, delta=10.0)).result().metrics.snr
    for delta, count in zip((1, 3, 10, 100, 300), expected, strict=True):
        run = start(
            problem, replace(base, alpha=alpha, inertia=inertia, delta=delta, max_iterations=100)
        )
        settled = np.flatnonzero([abs(metrics.snr - converged) > 0.1 for metrics in run])[-1] + 2
        assert settled == pytest.approx(count, rel=0.15, abs=2), delta
