"""The laboratory's answers: verdict, table, remedies and sweeps."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iadmm_gui.cli import main
from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.paper import PaperImage
from iadmm_gui.study.lab.remedy import remedy
from iadmm_gui.study.lab.review import record_of as live_record
from iadmm_gui.study.source import open_source
from solver import PAPER, Metrics, StopReason
from solver.lab.chart import Chart
from solver.lab.record import Entry, Record, RunState
from solver.lab.sweep import Sweep, best_runs, recommendation, without_rise
from solver.lab.tables import result_rows
from solver.lab.verdict import headline, verdict
from tests.pictures import rms, sample, save
from tests.study.test_race import carry_on, finish

STUDY = Experiment()
BLURRED_SNR = 10.0


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return open_source(save(tmp_path_factory.mktemp("lab") / "camera.png", sample(side=96)))


def record_of(source, study):
    race = finish(Job(source, study))
    race.score(carry_on)
    return live_record(race.job, race.snapshot())


def swept(source, study, base, **axes):
    *_, record = Sweep(base, axes).run(Job(source, study).evaluator(carry_on), None)
    return record


@st.composite
def made_up_runs(draw):
    entries = []
    for slot in range(draw(st.integers(1, 6))):
        heights = draw(
            st.lists(st.sampled_from([9, 14.5, 15, 15.04, 15.3, 28]), min_size=2, max_size=5)
        )
        log = [Metrics(n, 1, 1, snr, 0.1, 0.1, 1, 1, 0) for n, snr in enumerate(heights, 1)]
        reason = draw(
            st.sampled_from([StopReason.EPSILON] * 3 + [*list(StopReason)[:5], "stopped"])
        )
        kept = log[-2 if reason in (StopReason.RESIDUAL_ROSE, StopReason.DIVERGED) else -1]
        run_settings = replace(PAPER, alpha=draw(st.sampled_from([0, 0.2, 0.5])))
        entries.append(
            Entry(f"R{slot}", slot, run_settings, RunState(log, len(log), kept, reason, 1))
        )
    return Record(tuple(entries), True, BLURRED_SNR)


def named(text, expected):
    """Whether the text names just these runs, or counts them."""
    return set(re.findall(r"R\d", text)) == set(expected) or text == f"{len(expected)} runs"


def check_contest(text, counts):
    fewest = min(counts.values())
    who, verb, number, rest = re.fullmatch(
        r"(.*) (won in|tied at|took) (\d+) iterations?(.*)", text
    ).groups()
    winners = [name for name in counts if counts[name] == fewest]
    assert int(number) == fewest
    assert named(who, winners)
    assert verb == ("tied at" if len(winners) > 1 else "won in" if len(counts) > 1 else "took")
    if rest:
        number, rival = re.fullmatch(r" against (\d+) for (R\d)", rest).groups()
        assert counts[rival] == int(number) > fewest


@pytest.mark.slow
@settings(max_examples=1000, deadline=None, derandomize=True)
@given(made_up_runs())
def test_the_verdict_says_just_what_the_table_shows(record):
    rows = {row["Run"]: row for row in result_rows(record)}
    snrs = {name: float(row["SNR (dB)"]) for name, row in rows.items()}
    diverged = [name for name in rows if rows[name]["Stop reason"] == "Diverged"]
    useless = [name for name in rows if name not in diverged and snrs[name] < BLURRED_SNR]
    sound = [name for name in rows if name not in diverged + useless]
    arrived = {
        n: int(rows[n]["Iterations"]) for n in sound if rows[n]["Stop reason"] == "Reached ε"
    }
    late = [name for name in sound if name not in arrived] if len(sound) > 1 else []
    owed = {
        "diverged": diverged,
        "did not improve on the blurred image": useless,
        "did not reach ε": late,
    }
    told_of_arrivals = False
    for sentence in verdict(record).removesuffix(".").split(". "):
        if ending := next((each for each in owed if sentence.endswith(each)), None):
            assert named(sentence.removesuffix(f" {ending}"), owed.pop(ending))
        elif match := re.fullmatch(r"To ε = 0.001, (.*)", sentence):
            check_contest(match[1], arrived)
            told_of_arrivals = True
        elif match := re.fullmatch(r"(To ([\d.]+) dB), (.*)", sentence):
            counts = {name: int(row[match[1]]) for name, row in rows.items() if row[match[1]]}
            check_contest(match[3], counts)
            assert all(snrs[name] >= float(match[2]) for name in counts)
        elif sentence.startswith(("That is a ratio", "Those runs stop on different")):
            assert len(sound) > 1
        elif match := re.fullmatch(r"(.*) ended best, at ([\d.]+) dB", sentence):
            assert float(match[2]) == max(snrs[name] for name in sound)
            assert named(match[1], [name for name in sound if snrs[name] == float(match[2])])
        else:
            [row] = (rows[name] for name in sound)
            assert (
                sentence
                == f"{row['Run']}: {row['Stop reason'].lower()}, at iteration {row['Iterations']}"
            )
    assert not any(owed.values())
    assert told_of_arrivals == (bool(arrived) and len(sound) > 1)
    with_ratio = {name for name in rows if rows[name].get("Ratio")}
    assert with_ratio <= set(arrived)
    assert all(abs(snrs[a] - snrs[b]) <= 2 for a in with_ratio for b in with_ratio)
    assert ". " not in headline(record)


def test_the_table_holds_the_runs_figures(source):
    race = finish(Job(source, STUDY))
    race.score(carry_on)
    states = race.snapshot().runs
    admm = result_rows(live_record(race.job, race.snapshot()))[0]
    assert float(admm["Ratio"]) == pytest.approx(states[0].length / states[1].length, abs=0.005)
    error = rms(race.frame.layers[0].values - source.picture.pixels)
    assert float(admm["PSNR (dB)"]) == pytest.approx(-20 * np.log10(error), abs=0.01)
    assert 0 < float(admm["SSIM"]) < 1


def test_the_headline_compares_residuals_only_like_with_like(source):
    record = record_of(source, STUDY)
    assert " dB in " in headline(record)
    assert "not like for like" in verdict(record)
    record = record_of(source, STUDY.with_preset("recommended"))
    counts = [
        next(m.iteration for m in entry.state.history if m.plain_residual < 0.002)
        for entry in record.entries
    ]
    assert headline(record).endswith(
        f"ε = 0.002 in {counts[1]} iterations, ADMM TV-iso in {counts[0]}."
    )


def test_the_papers_tables_give_no_ratio_between_unequal_results(source):
    measured = PaperImage("", source.picture.pixels, ["Table III"]).measured
    first, _, admm = measured[10.0, 0.01]
    assert (abs(admm.snr - first.snr) > 1, admm.ratio) == (True, "")
    first, second, _ = measured[0.001, 0.01]
    assert float(second.ratio) == pytest.approx(second.iteration / first.iteration, abs=0.005)


def test_what_does_not_compare_is_said_not_to(source):
    assert not Chart.of(record_of(source, STUDY)).warning
    assert Chart.of(record_of(source, STUDY.with_preset("paper"))).warning
    apart = STUDY.with_link(False)
    assert Chart.of(record_of(source, apart.with_settings(sigma=1e-8))).warning
    record = record_of(source, apart.with_settings(epsilon=0.01))
    assert "ε differ" in verdict(record)
    assert not any(row["Ratio"] for row in result_rows(record))


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (replace(STUDY, noise=0.01), "static"),
        (STUDY.with_settings(alpha=0.8), "rose at once"),
        (STUDY.with_settings(alpha=2.0), "inertia of 1 or more"),
        (
            STUDY.with_settings(alpha=2.0, stop_on_rise=False).with_run(1, pinned=True),
            "inertia of 1",
        ),
        (STUDY.with_preset("recommended").with_settings(sigma=10.0), "too large"),
    ],
)
def test_a_known_failure_is_explained_and_one_change_mends_it(source, study, cause):
    if cause == "rose at once":  # as it does on the whole picture
        source = open_source(SAMPLES[0].path)
    failed = record_of(source, study)
    assert cause in remedy(failed).cause
    preprocessed = record_of(source, remedy(failed).apply(study))
    assert remedy(preprocessed) is None
    assert (
        preprocessed.entries[1].kept.snr
        > max(failed.entries[1].kept.snr, preprocessed.blurred_snr) + 1
    )


@pytest.mark.parametrize("kind", ["alpha", "delta"])
def test_a_pair_has_one_answer_in_sweep_map_window_and_command(source, kind, capsys):
    record = swept(source, STUDY, PAPER, **{kind: {"alpha": (0.2, 0.8), "delta": (1, 10)}[kind]})
    entry = record.entries[1]
    alpha, delta, path = entry.settings.alpha, entry.settings.delta, str(source.picture.path)
    assert (alpha, delta) in ((0.8, 0.001), (0.5, 10))
    live = record_of(source, STUDY.with_settings(alpha=alpha, delta=delta)).entries[1]
    main(["simulate", path, "--json", "--alpha", str(alpha), "--delta", str(delta)])
    main(
        ["sweep", path, "--json", "--stop-on-rise", "--alphas", str(alpha), "--deltas", str(delta)]
    )
    answers = [
        (r["iterations"], r["snr"]) for r in map(json.loads, capsys.readouterr().out.splitlines())
    ]
    assert len(answers) == 2
    for answer in (*answers, (live.kept.iteration, live.kept.snr)):
        assert answer == pytest.approx((entry.kept.iteration, entry.kept.snr), abs=1e-3)
    assert next(iter(best_runs(record))).kept.snr > record.blurred_snr


def test_a_sweep_of_failures_recommends_none(source):
    record = swept(source, replace(STUDY, noise=0.1), PAPER, delta=(1, 10))
    assert recommendation(record) == "None improved on the blurred image."


def test_the_maps_star_is_the_soonest_to_stay_by_the_best_and_no_cell_stops_on_a_rise(source):
    study = STUDY.with_settings(penalty="tv1")
    base = without_rise(study.current.settings)
    record = swept(source, study, base, alpha=(0, 0.5), delta=(3, 10, 30, 100))
    assert all(entry.state.reason != StopReason.RESIDUAL_ROSE for entry in record.entries)
    level = max(entry.kept.snr for entry in record.entries) - 0.1
    settled = {
        entry: 1 + max((m.iteration for m in entry.state.history if m.snr < level), default=0)
        for entry in record.entries
        if entry.kept.snr >= level
    }
    assert settled[next(iter(best_runs(record)))] == min(settled.values())
    assert f"from iteration {min(settled.values())};" in recommendation(record)
