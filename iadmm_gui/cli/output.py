"""Results go to standard output; notes, progress and errors to standard error."""

import json
import shutil
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from iadmm_gui.files.atomic import FileExists
from solver import Finding, InputError, Metrics

_FLAGS = {
    "everything": "--blur auto:depth sharpens everything.",
    "select": "--region or --mask selects a part.",
}


def complain(message: str) -> None:
    show_progress("")
    print(f"iadmm: error: {' '.join(message.splitlines())}", file=sys.stderr)


def describe(error: InputError) -> str:
    return f"{error}; use --force to replace it" if isinstance(error, FileExists) else str(error)


def flags_for(finding: Finding | None) -> list[str]:
    """Sentences that name the flags of `deblur` which follow a finding's advice."""
    return [_FLAGS[each] for each in finding.advice if each in _FLAGS] if finding else []


def tell(notes: Iterable[str]) -> None:
    show_progress("")
    for note in notes:
        print(note, file=sys.stderr)


def show_progress(text: str) -> None:
    """Rewrite the terminal's last line. Logs and pipes are spared."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text[:width]:{width}}\r", end="", file=sys.stderr, flush=True)


def print_json(record: Mapping[str, object]) -> None:
    show_progress("")
    print(json.dumps(record, allow_nan=False), flush=True)


def metrics_record(metrics: Metrics) -> dict[str, object]:
    record = asdict(metrics)
    return {"iterations": record.pop("iteration"), **record}
