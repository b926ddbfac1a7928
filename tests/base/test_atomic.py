"""Replacing a folder's files, whenever the process dies."""

import itertools
import os
import signal
import sys
import threading
from pathlib import Path

import pytest

from core.base import atomic
from core.base.errors import InputError
from core.base.files import MANIFEST, Output

OUTPUT = Output("test", ("a", "b", "gone"), lambda folder, names: [])
OLD = {"a": b"old", "b": b"same", "gone": b"old"}
NEW = {"a": b"new", "b": b"same", "added": b"new"}
MINE = {"mine": b"my notes"}
STEPS = ("open", "os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir", "ctypes.dlsym")

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: None)


def old_folder(parent, subfolder=False):
    OUTPUT.write(folder := parent / "out", OLD)
    (folder / "mine").write_bytes(MINE["mine"])
    if subfolder:
        (folder / "photos").mkdir()
    return folder


def seen(folder):
    return {
        path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name != MANIFEST
    }


def hidden(folder):
    return [path for path in folder.parent.rglob(".*") if path.name != MANIFEST]


def killed(step, action, *arguments):
    """Do something in a child process that is killed just before its `step`th call on files. Return if it was."""
    if not (child := os.fork()):
        steps = itertools.count()
        sys.addaudithook(
            lambda event, _: event in STEPS and next(steps) == step and os.kill(os.getpid(), signal.SIGKILL)
        )
        try:
            action(*arguments)
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return bool(code)


@forking
@pytest.mark.parametrize("subfolder", [False, True])
def test_a_kill_at_any_step_leaves_the_old_files_or_the_new(tmp_path, subfolder):
    at_once, after_recovery = [], []
    for step in itertools.count():
        folder = old_folder(tmp_path / str(step), subfolder)
        if not killed(step, OUTPUT.write, folder, NEW):
            break
        at_once.append(seen(folder))
        assert MINE.items() <= at_once[-1].items()
        if hidden(folder):
            killed(step % 12, atomic.recover, folder)
        atomic.recover(folder)
        after_recovery.append(seen(folder))
        OUTPUT.write(folder, NEW)  # which also shows that the manifest is that of the files
        assert (seen(folder), hidden(folder), (folder / "photos").is_dir()) == (NEW | MINE, [], subfolder)
    whole = [OLD | MINE, NEW | MINE]
    assert [state for state in after_recovery if state not in whole] == []
    assert all(state in after_recovery for state in whole)
    assert all(state in whole for state in at_once) == (sys.platform == "linux" and not subfolder)


@forking
def test_a_kill_leaves_a_new_folder_whole_or_absent(tmp_path):
    for step in itertools.count():
        if not killed(step, OUTPUT.write, folder := tmp_path / str(step) / "out", NEW):
            break
        assert not folder.exists() or seen(folder) == NEW
        OUTPUT.write(folder, NEW)
        assert (seen(folder), hidden(folder)) == (NEW, [])
    assert step > len(NEW)


@forking
def test_a_file_edited_after_a_kill_survives_recovery(tmp_path):
    for step in itertools.count(20, 2):
        folder = old_folder(tmp_path / str(step), subfolder=True)
        if not killed(step, OUTPUT.write, folder, NEW):
            break
        (folder / "a").write_bytes(b"edited")
        with pytest.raises(InputError, match="a has been edited"):
            OUTPUT.write(folder, NEW)
        assert seen(folder)["a"] == b"edited"
    assert step > 30


def test_the_folder_stays_the_same_folder_and_keeps_what_is_saved_meanwhile(tmp_path, monkeypatch):
    folder, move_in = old_folder(tmp_path), atomic._move_in

    def while_the_user_saves(*arguments):
        (folder / "late").write_bytes(b"late")
        (folder / "saving").write_bytes(b"more notes")
        (folder / "saving").replace(folder / "mine")
        move_in(*arguments)

    monkeypatch.setattr(atomic, "_move_in", while_the_user_saves)
    monkeypatch.chdir(folder)
    OUTPUT.write(".", NEW)
    assert seen(Path()) == seen(folder) == NEW | {"late": b"late", "mine": b"more notes"}


@pytest.mark.parametrize("subfolder", [False, True])
@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
def test_a_file_that_cannot_be_replaced_puts_the_others_back(tmp_path, monkeypatch, subfolder, error):
    folder, rename = old_folder(tmp_path, subfolder), Path.rename

    def open_in_a_spreadsheet(path, target):
        if path.name == "added":
            raise error
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", open_in_a_spreadsheet)
    with pytest.raises(error):
        OUTPUT.write(folder, NEW)
    assert (seen(folder), hidden(folder)) == (OLD | MINE, [])


def test_a_full_disk_changes_nothing(tmp_path, monkeypatch):
    def full(handle):
        raise OSError("the disk is full")

    folder = old_folder(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    for target in (folder, tmp_path / "new"):
        with pytest.raises(OSError, match="full"):
            OUTPUT.write(target, NEW)
    assert (seen(folder), hidden(folder), list(tmp_path.iterdir())) == (OLD | MINE, [], [folder])


@forking
def test_a_reader_leaves_a_live_writer_s_draft_alone(tmp_path, monkeypatch):
    folder, move_in = old_folder(tmp_path, subfolder=True), atomic._move_in
    reader = threading.Thread(target=atomic.recover, args=(folder,))

    def with_a_reader(*arguments):
        reader.start()
        reader.join(0.2)
        move_in(*arguments)

    monkeypatch.setattr(atomic, "_move_in", with_a_reader)
    OUTPUT.write(folder, NEW)
    reader.join()
    assert seen(folder) == NEW | MINE
