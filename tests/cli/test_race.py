import json
import shutil

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.data import DATA, needs_data
from tests.pictures import sample, save

CONVEX = "--gap", "1e-3", "--blur", "gaussian:2,13", "--noise", "0.01", "--sigma", "5e-4"
BROKEN = "class Broken:\n def iterates(self, problem):\n  yield problem.start + {}\n"


def lines(output):
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.slow
@needs_data
def test_the_counts_on_the_cameraman_match_those_of_an_independent_program(iadmm):
    counts = {"admm": 77, "iadmm": 65, "full": 62, "relaxed": 53, "anderson": 67}
    image = DATA / "paper" / "cameraman.tif"
    _, output, _ = iadmm("race", image, "--methods", ",".join(counts), *CONVEX, "--json")
    found = {line["method"]: line["iterations"] for line in lines(output)}
    assert found == pytest.approx(counts, rel=0.15)


@pytest.mark.slow
def test_a_line_can_be_repeated_by_simulate_and_a_bad_method_spoils_only_its_own(iadmm, sharp):
    (file := sharp.with_name("b.py")).write_text(BROKEN.format("missing"))
    methods = "--methods", "relaxed,wiener", "--method", f"{file}:Broken"
    status, output, _ = iadmm("race", sharp, *methods, *CONVEX, "--json")
    relaxed, wiener, broken = lines(output)
    assert status == 0
    assert relaxed["seconds"] > 0
    assert "something else" in wiener["remark"]
    assert (broken["iterations"], broken["seconds"]) == (None, None)
    assert "NameError at line 3 of b.py" in broken["remark"]

    def objective(count):
        flags = [f"--{name}={value}" for name, value in relaxed["parameters"].items()]
        flags += [*CONVEX[2:], "--penalty=tv1", "--alpha=0", "--epsilon=0", "--no-stop-on-rise"]
        return lines(iadmm("simulate", sharp, *flags, "--max-iterations", count, "--json")[1])[0][
            "objective"
        ]

    count, least = relaxed["iterations"], objective(4000)
    assert objective(count) / least - 1 < 1.03e-3
    assert objective(count - 1) / least - 1 > 0.99e-3


@pytest.mark.slow
def test_a_race_is_saved_as_a_study_a_table_and_animations(iadmm, sharp, monkeypatch):
    monkeypatch.setattr("iadmm_gui.exports.animation._MOST_FRAMES", 5)
    paths = [sharp.with_name(f"race.{suffix}") for suffix in ("json", "md", "gif", "webp")]
    targets = [f"-o{path}" for path in paths]
    status, output, said = iadmm(
        "race", sharp, "--methods", "admm,iadmm", "--json", *targets, "--max-iterations", 20
    )
    assert status == 0
    assert "reach and keep" in said
    again = lines(iadmm("run", paths[0], "--json")[1])
    assert [each["snr"] for each in again] == [each["snr"] for each in lines(output)]
    best = lines(output)[1]["budgets"][2]
    flags = [f"--{name}={value}" for name, value in best["parameters"].items()]
    flags += ["--epsilon=0", "--no-stop-on-rise", "--max-iterations=5", "--json"]
    assert lines(iadmm("simulate", sharp, *flags)[1])[0]["snr"] == best["snr"]
    assert "Time to it" in paths[1].read_text("utf-8")
    for path in paths[2:]:
        with Image.open(path) as film:
            frames = [np.array(each.convert("L"), float) for each in ImageSequence.Iterator(film)]
        change = np.abs(frames[-1] - frames[0]) > 20
        third, half = change.shape[1] // 3, len(change) // 2
        assert len(frames) == 5
        assert change[:half, : third - 20].mean() < 0.002  # the blurred picture
        assert change[:half, third:].mean() > 0.01
        assert change[half + 60 :].mean() > 0.003  # the curves


@pytest.mark.slow
def test_a_folder_is_raced_with_each_seed_and_a_bad_file_is_passed_over(iadmm, tmp_path):
    for name in ("camera", "text"):
        save(tmp_path / f"{name}.png", sample(f"{name}.png", side=40))
    (tmp_path / "torn.png").write_bytes(b"\x89PNG")
    table, flags = tmp_path / "t.csv", ("--methods", "admm,relaxed", *CONVEX, "--json")
    status, output, said = iadmm("race", tmp_path, "--seeds", 2, *flags, "-o", table)
    *races, _, total = lines(output)
    assert (status, "torn.png" in said) == (1, True)
    counts = {(each["image"], each["seed"], each["method"]): each["iterations"] for each in races}
    ratios = [counts[*key[:2], "relaxed"] / counts[key] for key in counts if key[2] == "admm"]
    assert len(ratios) == 4
    assert total["wins"] == sum(ratio < 1 for ratio in ratios)
    assert total["iterations_ratio"] == pytest.approx(np.median(ratios))
    assert f"{np.median(ratios):.2f}" in table.read_text("utf-8-sig")
    alone = lines(iadmm("race", tmp_path / "text.png", "--seed", 1, *flags)[1])[0]
    assert alone["iterations"] == counts[alone["image"], 1, "admm"]


def test_a_denoiser_comes_from_a_file_and_a_study_of_it_needs_trust(iadmm, sharp, tmp_path):
    (tmp_path / "d.py").write_text("def keep(image, noise):\n return image / (1 + noise**2)")
    flags, study = ("--denoiser", f"{tmp_path}/d.py:keep", "--noise", 0.01), tmp_path / "s.json"
    status, output, said = iadmm("simulate", sharp, *flags)
    assert (status, "IADMM keep" in output, "no theorem" in said) == (0, True, True)
    goal = "--methods", "admm", "--snr", 5, "--max-iterations", 3
    [raced] = lines(iadmm("race", sharp, *flags, *goal, "--json", "-o", study)[1])
    assert lines(iadmm("run", study, "--json")[1])[0]["snr"] == raced["snr"]
    study.write_text(study.read_text().replace("d.py", "e.py"))
    assert "--trust" in iadmm("run", study)[2]


def test_a_study_runs_no_code_without_trust(iadmm, sharp, tmp_path):
    (tmp_path / "a.py").write_text(BROKEN.format(0))
    study = tmp_path / "s.json"
    iadmm("race", sharp, "--methods", f"admm,{tmp_path}/a.py:Broken", "--snr", 12, "-o", study)
    study.write_text(study.read_text().replace("a.py", "b.py"))
    witness = shutil.copy(tmp_path / "a.py", tmp_path / "b.py").with_suffix(".ran")
    with (tmp_path / "b.py").open("a") as file:
        file.write(f"open({str(witness)!r}, 'w').close()\n")
    status, _, said = iadmm("run", study)
    assert (status, "--trust" in said, witness.exists()) == (1, True, False)
    assert (iadmm("run", study, "--trust")[0], witness.exists()) == (0, True)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--methods", "admm,nesterov"], "no method 'nesterov'"),
        (["--methods", ""], "at least one"),
        (["--gap", "0"], "the gap"),
        (["--gap", "1e-3", "--penalty", "tv-half"], "convex"),
        (["--penalty", "learned"], "learned prior"),
        (["--seeds", "0"], "seeds"),
        (["--seeds", "2", "-o", "race.gif"], "must end in"),
    ],
)
def test_a_race_that_cannot_be_run_is_refused_in_one_line(iadmm, sharp, flags, complaint):
    status, output, said = iadmm("race", sharp, *flags)
    assert (status, output, said.count("\n")) == (1, "", 1)
    assert complaint in said
