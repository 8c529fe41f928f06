"""What is trained is what runs, and the simulator's truths are true."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, signal

from iadmm_gui.files.resources import resource
from solver import InputError, MotionBlur
from solver.blur import kernels
from solver.blur.operator import uniform
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.learned import fusion, map_network, prior, restoring_network
from solver.learned.blur_map import _summary
from solver.learned.estimate import ChannelGroup, Estimate
from solver.training import examples
from solver.training.simulator import optics, shots
from solver.training.simulator.camera import Camera
from solver.training.simulator.scenes import Scenes
from tests.benchmarks.camera import photograph
from tests.pictures import rms, sample

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Constant folding")


@pytest.fixture(scope="module")
def scenes():
    return Scenes(resource("samples"))


@pytest.fixture
def torch():
    library = pytest.importorskip("torch", reason="PyTorch comes with the `train` extra")
    library.manual_seed(0)
    library.set_num_threads(1)
    return library


def test_a_folder_without_pictures_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no PNG"):
        Scenes(tmp_path)


@pytest.mark.parametrize("kind", range(len(shots.KINDS)))
def test_an_exact_kernel_turns_the_truth_into_the_picture(scenes, kind, monkeypatch):
    monkeypatch.setattr(shots, "ideal_camera", lambda _: Camera())
    shares = tuple(np.eye(len(shots.KINDS))[kind])
    mix = shots.Mix(shares, (0, 0, 1, 0), 6, 0, 0, 0, 1, 0, 0, 0)
    shot = shots.shoot(scenes, np.random.default_rng(kind + 1), 96, mix)
    blurred = [signal.convolve2d(each, shot.kernel, "same", "wrap") for each in shot.truth]
    assert rms(blurred - shot.noiseless) < 1e-3 * rms(shot.truth - shot.noiseless)


def test_the_cameras_noise_is_poisson_and_its_highlights_saturate():
    light = np.full((3, 200, 200), 0.25, np.float32)
    light[:, :50] = 9
    values = Camera(photons=2000).noisy(light, np.random.default_rng(0))
    assert values[:, 50:].var() == pytest.approx(0.25 / 2000, rel=0.03)
    assert (values[:, :50] == 1).all()


def test_a_shake_stays_centred_as_it_drifts():
    psf = optics.shake(np.random.default_rng(3), 8, 0.5)
    ends = [psf(position)[0] for position in (-1, 1)]
    for kernel in ends:
        np.testing.assert_allclose(ndimage.center_of_mass(kernel), len(kernel) // 2, atol=0.1)
    assert kernels.similarity(*ends) < 0.9


@pytest.mark.slow
def test_classes_mean_what_the_blur_map_reads_however_an_example_is_turned(torch):
    from solver.training.tasks.base import turned_classes

    kernel = MotionBlur(15, 30).kernel()
    classes = shots._classes(kernel, 1, False)[:, None, None]
    radius, _, motion, cosine, sine = _summary(classes, 1).ravel()
    assert np.exp(radius) == pytest.approx(15 / np.sqrt(3), rel=0.05)
    assert (motion, np.degrees(np.arctan2(sine, cosine)) / 2) == pytest.approx((1, 30), abs=1)
    for mirrored, transposed in ((True, False), (False, True), (True, True)):
        moved = kernel[::-1] if mirrored else kernel
        expected = shots._classes(moved.T if transposed else moved, 1, False)
        turned = turned_classes(torch.tensor(classes[None]), mirrored, transposed)
        np.testing.assert_allclose(turned.ravel(), expected, atol=1e-3)


def test_the_truth_is_shifted_onto_a_result_to_a_fraction_of_a_pixel(torch):
    from solver.training.losses import aligned

    truth = ndimage.gaussian_filter(sample(side=64), 1, mode="wrap")[None, None]
    moved = ndimage.shift(truth, (0, 0, 2.3, -4.6), mode="grid-wrap")
    pair = torch.tensor(truth), torch.tensor(moved)
    assert rms(aligned(*pair, torch.tensor(True)).numpy() - moved) < 0.01 * rms(truth - moved)
    assert torch.equal(aligned(*pair, torch.tensor(False)), pair[0])


@pytest.fixture
def shipped(torch):
    from solver.training import export, tasks

    def task_of(name):
        task = tasks.TASKS[name]()
        export.load(task, task.weights)
        return task

    return task_of


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "gamma"), [(3, 2.2), (1, 1.0)])
def test_pytorchs_prior_and_fusion_network_equal_the_solvers(
    torch, shipped, channels, gamma, monkeypatch
):
    monkeypatch.setattr(restoring_network, "_HALO", 0)  # training pads with zeros
    side, rng, levels = 64, np.random.default_rng(0), Levels(0, 0.45, 1, 1)
    kernel = kernels.trimmed(optics.shake(rng, 3, 0)(0)[0])
    image = photograph(1.2 * sample("astronaut.png")[80:200, 170:290], kernel, gamma=gamma)[0]
    image = image[:side, :side, :channels].astype(np.float32).squeeze()
    image[:6] = np.nan
    signals = (Signal(levels, 0.007, kernel_error=0.03, activity=0.06),)
    response = Response(ToneCurve(gamma), (1.0,) * channels, signals)
    model, planes = examples._solved(rng, image, kernel, response, is_short=True)
    data = model.observed_data(1)
    assert {-1, 0, 1} == set(np.sign(data.weights).ravel())
    ours = Estimate(data, model.light(planes))
    group = ChannelGroup(slice(None), levels, 0.007, 0.03, ceiling=1)

    def batch():
        stacks = {"weights": data.weights, "spread": data.spread(), "start": ours.values}
        stacks["picture"] = stacks["truth"] = data.tone.to_values(data.light)
        stacks = {name: np.broadcast_to(x, (3, side, side)) for name, x in stacks.items()}
        stacks["kernel"] = kernels.reframed(uniform(kernel).typical, 15)[None]
        stacks["facts"] = np.reshape([0.007, gamma, 0.03, 0], (4, 1, 1))
        return {name: torch.tensor(each[None]).float() for name, each in stacks.items()}

    def assert_reaches(expected, improve, *arguments):
        before = ours.values.copy()
        improve(ours, group, *arguments)
        ours.update()
        assert rms(ours.values - expected.numpy()) < 2e-3 * rms(expected.numpy() - before)

    with torch.no_grad():
        for index, [theirs] in enumerate(shipped("prior").eval().iterates(batch())):
            assert_reaches(theirs, prior.iterate, index)
        monkeypatch.setattr(fusion, "_GRAIN_SHARE", 0)
        inputs = fusion.network_inputs(ours, group)(lambda planes: planes).values()
        [theirs], _ = shipped("fusion").network.eval()(*(torch.tensor(x[None]) for x in inputs))
        assert_reaches(theirs if channels == 3 else theirs.mean(0), fusion.fuse)


@pytest.mark.slow
def test_an_exported_blur_map_is_the_network(torch, shipped, tmp_path, monkeypatch):
    from solver.training.export import export

    task = shipped("map").requires_grad_(False)
    for weight in task.parameters():
        weight.copy_((weight + 0.003 * torch.randn_like(weight)).half())
    export(task, tmp_path / "map.onnx")
    monkeypatch.setattr(map_network, "WEIGHTS", tmp_path / "map.onnx")
    picture = np.moveaxis(sample("astronaut.png", side=64), 2, 0).astype(np.float32)
    theirs = task.answers(torch.tensor(picture[None]))
    for ours, [expected] in zip(map_network.answers(picture), theirs, strict=True):
        assert rms(ours - expected.numpy()) < 1e-3 * rms(ours)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["prior", "fusion", "guard", "map"])
def test_a_task_learns_its_example_and_resumes(torch, shipped, scenes, name, tmp_path, monkeypatch):
    from solver.training import trainer

    pupil = trainer.Trainer(shipped(name), tmp_path / "checkpoint", torch.device("cpu"))
    made = pupil.task.example(scenes, np.random.default_rng(1), 96)
    batch = {key: torch.tensor(each[None]).float() for key, each in made.items()}
    assert pupil.task.varied(batch, np.random.default_rng(0)).keys() == batch.keys()
    monkeypatch.setattr(pupil.task, "varied", lambda same, _: same)
    monkeypatch.setattr(trainer, "_WARM_STEPS", 10)
    monkeypatch.setattr(trainer, "monotonic", iter(range(9)).__next__)  # a second for each step

    before = pupil.task(batch)[0].item()
    pupil.train(SimpleNamespace(take=lambda *_, **__: [made]), 2, batch_size=1, pool_size=1)
    assert pupil.task(batch)[0].item() < before - 0.005
    resumed = trainer.Trainer(shipped(name), tmp_path / "checkpoint", torch.device("cpu"))
    assert resumed.steps == 2
    assert all(map(torch.equal, resumed.task.parameters(), pupil.task.parameters()))
