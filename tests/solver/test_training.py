"""The passes that are trained are the passes that run."""

import numpy as np
import pytest

from iadmm_gui.files.resources import resource
from solver.arrays import to_planes
from solver.camera.response import Levels, Signal
from solver.learned import denoiser, passes
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph
from tests.pictures import rms, sample, save

torch = pytest.importorskip("torch", reason="PyTorch comes with the `train` extra")


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Constant folding")
@pytest.mark.parametrize(("colour", "gamma"), [(True, 2.2), (False, 1.0)])
def test_pytorchs_passes_equal_the_solvers(colour, gamma, tmp_path, monkeypatch):
    from solver.training import examples, export, unrolled
    from solver.training.simulator import Simulator

    torch.manual_seed(0)
    model = unrolled.Unrolled().requires_grad_(False)
    for weight in model.parameters():  # or the last layers would be zero
        weight += 0.02 * torch.randn_like(weight)
    export.export_denoiser(model, tmp_path / "weights.onnx")
    monkeypatch.setattr(denoiser, "WEIGHTS", tmp_path / "weights.onnx")
    monkeypatch.setattr(denoiser, "_loaded", {})
    monkeypatch.setattr(denoiser, "_HALO", 0)  # training pads with zeros, and does not wrap
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: torch.no_grad())

    kernel, side = random_trail(7, np.random.default_rng(0)), examples.SIDE
    scene = 1.2 * sample("astronaut.png")[80:200, 170:290]
    blurred, truth = (each[:side, :side] for each in photograph(scene, kernel, gamma=gamma))
    blurred, truth = (each if colour else each[..., 1] for each in (blurred, truth))
    blurred[:6] = np.nan
    signal = Signal(Levels(0, 0.45, 1, 1), 0.007, kernel_error=0.03, activity=0.06)
    studio = examples.Studio(Simulator(resource("samples"), np.random.default_rng(0)))
    loop = studio._restored(blurred.astype(np.float32), kernel, gamma, signal)
    example = examples._example(loop, to_planes(truth), signal.noise)
    assert {-1, 0, 1} == set(np.sign(example.share).ravel())

    batch = {name: torch.from_numpy(each[None]) for name, each in example._asdict().items()}
    batch["is_grey"] = torch.tensor(not colour)
    part = passes.Part(slice(None), signal.noise, contrast=1, strength=1, ceiling=1)
    ours = passes.Passes(
        loop.canvas.evidence(1), [part], loop.canvas.light(loop.planes), denoiser.denoiser()
    )
    before = example.start
    for theirs in model(batch):
        ours.step()
        theirs = theirs[0].numpy()
        assert rms(ours._values - theirs) < 1e-3 * rms(theirs - before)
        before = theirs


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Constant folding")
def test_each_network_trains_and_the_maps_export_is_the_network(tmp_path, monkeypatch):
    from solver.learned.session import open_session
    from solver.training import export, map_lesson, prior_lesson, refiner_lesson, trainer

    monkeypatch.setattr(prior_lesson, "_POOL", 10)
    monkeypatch.setattr(prior_lesson, "_THINNING_BATCHES", 1)
    monkeypatch.setattr(map_lesson, "_POOL", 6)
    monkeypatch.setattr(refiner_lesson, "_POOL", 4)
    save(tmp_path / "a.png", sample("astronaut.png"))
    priors = prior_lesson.PriorLesson, prior_lesson.BriskLesson
    for lesson in (*priors, refiner_lesson.RefinerLesson, map_lesson.MapLesson):
        pupil = trainer.Trainer(lesson, tmp_path, tmp_path / f"{lesson.__name__}.pt")
        before = [each.clone() for each in pupil.average.parameters()]
        pupil.train(1e-3)
        assert not all(map(torch.equal, before, pupil.average.parameters()))
    for weight in pupil.average.parameters():
        weight += 0.02 * torch.randn_like(weight)
    export.export_map_network(pupil.average, tmp_path / "map.onnx")
    example = pupil._lesson._pool[0]
    inputs = {"picture": example.picture[None], "bank": example.bank[None]}
    theirs = pupil.average(*map(torch.from_numpy, inputs.values()))
    for ours, expected in zip(
        open_session(tmp_path / "map.onnx").run(None, inputs), theirs, strict=True
    ):
        assert rms(ours - expected.numpy()) < 0.01 * rms(ours)


def test_thinning_loses_nothing_of_a_network_whose_other_channels_are_idle():
    from solver.training.network import Denoiser
    from solver.training.thinning import thinned

    torch.manual_seed(0)
    narrow, broad = ((4, 3), (6, 4), (5, 5)), ((8, 6), (9, 7), (8, 8))
    small, large = Denoiser(1, narrow), Denoiser(1, broad)
    with torch.no_grad():
        for few, many in zip(small.parameters(), large.parameters(), strict=True):
            few += 0.1 * torch.randn_like(few)
            many.zero_()[-len(few) :, -few.shape[1] :] = few
    inputs = torch.rand(2, 3, 64, 64), torch.rand(2, 4, 64, 64), torch.rand(2, 2, 32, 32)
    expected = small(*inputs).detach().numpy()

    def learn():
        (large(*inputs) * torch.randn(expected.shape)).sum().backward()

    pupil = Denoiser(1, narrow)
    pupil.load_state_dict(thinned(large, narrow, learn))
    assert rms(pupil(*inputs).detach().numpy() - expected) < 0.01 * rms(expected)
