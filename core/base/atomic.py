"""Replacing several files of a folder at once, so that a crash leaves all the old ones or all the new.

The new files are drafted in a hidden folder and then moved in, under an undo log that `recover` plays back.
On Linux a finished copy of the folder, made of hard links, takes its place during the moves. Other programs
then never see a mixture either, and a shell that is in the folder stays in it.
"""

import ctypes
import hashlib
import json
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import InputError

DRAFT = ".mendmap-draft"  # inside the folder: new/, old/ and the undo log
UNDO_LOG, COPY, INODES = "undo.json", "folder", "inodes.json"
LOCK_SECONDS = 60
AT_FDCWD, RENAME_EXCHANGE = -100, 2


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_digest(path: Path) -> str | None:
    """Return a regular file's SHA-256, or None for a link, a folder or nothing."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recover(folder: str | Path) -> None:
    """Undo a replacement that was cut short, and remove what it left. Call it before reading the folder."""
    target = Path(os.path.realpath(folder))
    if os.path.lexists(target / DRAFT) or os.path.lexists(_beside(target)):
        with exclusive(target):
            pass


@contextmanager
def exclusive(target: Path) -> Iterator[None]:
    """Recover a folder, and keep other Mendmap processes from changing it during the block."""
    with ExitStack() as stack:
        if not _lock(target.parent, stack) and os.path.lexists(target / DRAFT):
            time.sleep(2)  # the draft may be that of a live process, which needs far less than this
        try:
            _tidy(target)
        except OSError as error:
            if os.path.lexists(target / DRAFT / UNDO_LOG):
                raise InputError(
                    f"{target} was left half written, and cannot be put back: {error.strerror}. "
                    "Close its files, or copy the whole folder to where you can write."
                ) from error
        yield


def replace_files(target: Path, files: Mapping[str, bytes], remove: Iterable[str] = ()) -> None:
    """Write `files` in `target` and delete `remove`, or change nothing. Hold `exclusive` for it."""
    try:
        if not target.exists():
            _write_all(_beside(target) / COPY, files)
            (_beside(target) / COPY).rename(target)
            return
        _write_all(target / DRAFT / "new", files)
        digests = dict.fromkeys(remove) | {name: digest(data) for name, data in files.items()}
        with _behind_a_copy(target, digests) as folder:
            try:
                _move_in(folder, digests)
            finally:
                _undo(folder)  # after a file held open by a spreadsheet, or Ctrl+C
    finally:
        _tidy(target)


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Lock `folder` until `stack` closes or the process dies. Return False where that cannot be done."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        for _ in range(LOCK_SECONDS * 20):
            with suppress(BlockingIOError):
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            time.sleep(0.05)
    return False


def _beside(target: Path) -> Path:
    return target.parent / f".mendmap-copy-{digest(os.fsencode(target.name))[:12]}"


def _write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        with (folder / name).open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def _move_in(folder: Path, digests: Mapping[str, str | None]) -> None:
    draft = folder / DRAFT
    _write_all(draft / "old", {UNDO_LOG: json.dumps(digests).encode()})
    (draft / "old" / UNDO_LOG).rename(draft / UNDO_LOG)
    for name, new in digests.items():
        if (folder / name).exists():
            (folder / name).rename(draft / "old" / name)
        if new:
            (draft / "new" / name).rename(folder / name)
    (draft / UNDO_LOG).unlink()


def _undo(folder: Path) -> None:
    """Put the old files back, if the undo log is still there. A file edited since the crash stays."""
    draft = folder / DRAFT
    if any(map(os.path.islink, (draft, draft / "new", draft / "old"))):
        return
    for name, new in _read(draft / UNDO_LOG).items():
        if Path(name).name != name:
            continue
        path, drafted, old = folder / name, draft / "new" / name, draft / "old" / name
        if new and not drafted.exists() and file_digest(path) == new:
            path.rename(drafted)
        if old.exists() and not os.path.lexists(path):
            old.rename(path)
    (draft / UNDO_LOG).unlink(missing_ok=True)


@contextmanager
def _behind_a_copy(target: Path, digests: Mapping[str, str | None]) -> Iterator[Path]:
    """Yield where the folder is: out of sight, with its finished copy in its place, or else at `target`."""
    copy = _beside(target) / COPY
    try:
        _link_copy(target, copy, digests)
        _exchange(target, copy)
    except (OSError, AttributeError):  # the system lacks the calls, or the folder cannot be copied by links
        yield target
        return
    try:
        yield copy
    finally:
        _exchange(target, copy)


def _link_copy(target: Path, copy: Path, digests: Mapping[str, str | None]) -> None:
    old = [path for path in target.iterdir() if path.name != DRAFT]
    new = list((target / DRAFT / "new").iterdir())
    if sys.platform != "linux" or target.stat().st_uid != os.geteuid() or any(map(Path.is_dir, old)):
        raise PermissionError("only a folder of files, and of one's own, has a faithful copy")
    inodes = {str(path.lstat().st_ino): path.name for path in [*old, *new]}
    copy.mkdir(parents=True)
    shutil.copystat(target, copy)
    for path in [*(path for path in old if path.name not in digests), *new]:
        os.link(path, copy / path.name, follow_symlinks=False)
    _write_all(copy.parent, {INODES: json.dumps(inodes).encode()})


def _exchange(one: Path, other: Path) -> None:
    """Swap two folders in one step."""
    renameat2 = ctypes.CDLL(None, use_errno=True).renameat2
    if renameat2(AT_FDCWD, os.fsencode(one), AT_FDCWD, os.fsencode(other), RENAME_EXCHANGE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(one))


def _tidy(target: Path) -> None:
    _undo(target)
    shutil.rmtree(target / DRAFT, ignore_errors=True)
    copy = _beside(target) / COPY
    if copy.is_dir() and copy.resolve() == copy and (known := _read(copy.parent / INODES)):
        for path in list(copy.iterdir()):  # rescue whatever was saved into the folder that is out of sight
            home = target / path.name
            is_new = path.name != DRAFT and str(path.lstat().st_ino) not in known
            if is_new and (not os.path.lexists(home) or str(home.lstat().st_ino) in known):
                target.mkdir(exist_ok=True)
                path.replace(home)
    shutil.rmtree(copy.parent, ignore_errors=True)


def _read(path: Path) -> dict[str, str | None]:
    """Return a JSON object from a file, or an empty one if the file is missing or unfinished."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}
