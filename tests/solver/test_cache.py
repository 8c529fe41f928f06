"""Each case needs a new process, since a compiled routine or a plan is looked up only once."""

import json
import os
import subprocess
import sys

import pytest

from tests.data import ROOT

pytestmark = pytest.mark.slow

PROBE = """
import json
import numpy as np
from solver.runtime import fourier
from solver.runtime import wisdom

wisdom.WORTHWHILE_SECONDS = 0
planes = fourier.aligned_empty((1, 12, 20), np.float32)
planes[:] = before = np.random.default_rng(0).random(planes.shape)
transform = fourier.Transform(planes.shape, planes.dtype)
at_once = transform._measured
for _ in range(3):
    fourier.filter_planes([(transform, planes, planes)], lambda *_: None, lambda *_: None)
    planes /= planes.size
    wisdom.wait()
assert np.allclose(planes, before, atol=1e-5) and transform._measured
print(json.dumps({"plans": at_once, "routines": bool(fourier._turn.stats.cache_hits)}))
"""
COLD, WARM = {"plans": False, "routines": False}, {"plans": True, "routines": True}


def probe(folder):
    environment = os.environ | {"IADMM_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", PROBE], cwd=ROOT, env=environment, capture_output=True
    )
    assert done.stderr == b""
    return json.loads(done.stdout)


def test_the_cache_is_used_and_damage_to_it_costs_only_time(tmp_path):
    assert probe(tmp_path) == COLD
    entries = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent.name[:4] for path in entries} == {"code", "fftw"}
    for path in entries:
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 0xFF
        path.write_bytes(data)
    assert probe(tmp_path) == COLD
    assert probe(tmp_path) == WARM


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert probe(tmp_path / "file" / "cache") == COLD


def test_a_rename_inside_numba_costs_only_time():
    script = (
        "import numba, numpy; numba.njit(lambda: 0)(); del numba.core.caching.NullCache;"
        "from solver.runtime.compiled import compiled;"
        "print(compiled(lambda values: values.sum())(numpy.ones(3)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b"3.0"


HEAD_START = """
import numpy as np
from numba.core import event
from solver import deblur
from solver.pipeline import head_start

assert head_start().wait() == 0
assert head_start() is None
image = np.random.default_rng(0).random((70, 90, 3), np.float32)
with event.install_recorder("numba:compile") as compiling:
    deblur(image, "disc:3")
print(len(compiling.buffer))
"""


def test_a_head_start_leaves_a_photograph_nothing_to_compile(tmp_path):
    environment = os.environ | {"IADMM_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", HEAD_START], cwd=ROOT, env=environment)
    assert output.strip() == b"0"
