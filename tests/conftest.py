import math
import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run side by side, and BLAS's idle threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from solver.runtime import wisdom

# New plans round differently, and some tests compare two runs bit for bit.
wisdom.WORTHWHILE_SECONDS = math.inf


@pytest.fixture(autouse=True, scope="session")
def _no_wisdom_of_our_own():
    """Saving and restoring it round every small plan would take 2% of the tests' time."""
    with wisdom.set_aside():
        yield


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no core waits for it at the end."""
    items.sort(key=lambda item: "TestRandomUse" not in item.nodeid)
