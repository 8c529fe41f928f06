"""Where tests and benchmarks find other people's images, which the project cannot ship."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("IADMM_TEST_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the third-party test images are absent (set IADMM_TEST_DATA)"
)
