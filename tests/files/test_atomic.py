import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from iadmm_gui.files.atomic import FileExists, check_writable, write_atomically
from solver.errors import InputError
from tests.data import ROOT

STALL_IN_A_SAVE = """
import os, pathlib, sys
from iadmm_gui.files.atomic import write_atomically
def stall(*_):
    print("stalled", flush=True)
    sys.stdin.read()
setattr(os if sys.argv[2] == "fsync" else pathlib.Path, sys.argv[2], stall)
write_atomically(pathlib.Path(sys.argv[1]), b"new", overwrite=True)
"""


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.png"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_a_file_is_replaced_only_on_request(old):
    with pytest.raises(FileExists, match=r"old\.png.*exists"):
        check_writable(old, overwrite=False)
    with pytest.raises(FileExists):
        write_atomically(old, b"new")
    assert contents(old.parent) == {"old.png": b"old"}
    write_atomically(old, b"new", overwrite=True)
    assert contents(old.parent) == {"old.png": b"new"}


def test_a_file_that_appears_during_the_save_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "a").write_bytes(b"theirs"))
    with pytest.raises(FileExists):
        write_atomically(tmp_path / "a", b"ours")
    assert contents(tmp_path) == {"a": b"theirs"}


def test_a_disk_without_links_and_the_longest_name(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "hardlink_to", raising(OSError(errno.EPERM, "not permitted")))
    write_atomically(tmp_path / ("a" * 255), b"new")
    assert contents(tmp_path) == {"a" * 255: b"new"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_permissions_and_links_are_kept(old):
    link, new = old.with_name("link"), old.with_name("new")
    write_atomically(new, b"new")
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    link.symlink_to(old)
    write_atomically(link, b"new", overwrite=True)
    assert link.is_symlink()
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"new", 0o640)


@pytest.mark.parametrize(
    ("error", "expected", "cause"),
    [
        (OSError(errno.ENOSPC, "No space"), InputError, r"old\.png: the disk is full"),
        (OSError(errno.EROFS, "Read-only"), InputError, r"old\.png: the disk is read-only"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_failed_save_leaves_only_the_old_file(old, error, expected, cause, monkeypatch):
    monkeypatch.setattr(os, "fsync", raising(error))
    with pytest.raises(expected, match=cause):
        write_atomically(old, b"new", overwrite=True)
    assert contents(old.parent) == {"old.png": b"old"}


@pytest.mark.skipif(sys.platform != "win32", reason="other systems replace a file that is open")
def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(old, monkeypatch):
    with old.open("rb") as held:
        monkeypatch.setattr(time, "sleep", lambda _: None)
        with pytest.raises(InputError, match="another program has it open"):
            write_atomically(old, b"new", overwrite=True)
        assert contents(old.parent) == {"old.png": b"old"}
        monkeypatch.setattr(time, "sleep", lambda pause: pause > 0.1 and held.close())
        write_atomically(old, b"new", overwrite=True)
    assert contents(old.parent) == {"old.png": b"new"}


def test_unusable_places_are_found_before_any_work(old, monkeypatch):
    with pytest.raises(InputError, match="absent does not exist"):
        check_writable(old.parent / "absent" / "a.png", overwrite=True)
    with pytest.raises(InputError, match="is a folder"):
        check_writable(old.parent, overwrite=True)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(InputError, match=r"folder .* is read-only"):
        check_writable(old.with_name("new.png"), overwrite=True)
    with pytest.raises(InputError, match="it is read-only"):
        check_writable(old, overwrite=True)


@pytest.mark.parametrize(("step", "expected"), [("fsync", b"old"), ("unlink", b"new")])
@pytest.mark.slow
def test_a_kill_leaves_the_old_file_or_the_new(old, step, expected):
    command = [sys.executable, "-c", STALL_IN_A_SAVE, old, step]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as save:
        assert save.stdout.readline().strip() == b"stalled"
        save.kill()
    assert old.read_bytes() == expected
