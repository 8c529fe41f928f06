"""Background work that needs a process of its own, and that nothing depends on."""

import atexit
import subprocess
import sys
from pathlib import Path


def start(module: str, *arguments: str) -> subprocess.Popen[bytes] | None:
    """Run a module's `main` until it ends or this process exits. None if that is impossible."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None  # embedded in another program
    code = f"import sys; sys.path[0] = sys.argv.pop(1); from {module} import main; main()"
    try:
        child = subprocess.Popen(
            [sys.executable, "-c", code, str(Path(__file__).parents[2]), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    atexit.register(_stop, child)
    return child


def _stop(child: subprocess.Popen[bytes]) -> None:
    with child:
        child.kill()
