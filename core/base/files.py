"""Writing a folder of results so that a failure leaves everything as it was."""

import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


@contextmanager
def writing_folder(path: str | Path, replaces: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder to write in, and move its files to `path` if the block raises no error.

    Files already in `path` stay, except those written again and those named in `replaces`: the optional
    files of a format, which would otherwise linger from an earlier run.
    """
    target = check_output(path)
    home = next(folder for folder in (target, *target.parents) if folder.exists())
    work = home / f".mendmap-{uuid.uuid4().hex[:12]}"  # on the same disk, so that a move is a rename
    draft, former = work / "new", work / "old"
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Choose another folder.") from error
    try:
        yield draft
        if target.exists():
            former.mkdir()
            _exchange(draft, target, former, replaces)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(target)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def check_output(path: str | Path) -> Path:
    """Return `path` in full, or raise `InputError` if it cannot be a folder. Call it before slow work."""
    target = Path(path).resolve()
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give a folder to write to.")
    return target


def _exchange(draft: Path, target: Path, former: Path, replaces: Iterable[str]) -> None:
    written = sorted(item.name for item in draft.iterdir())
    for name in written:
        if (target / name).is_dir():
            raise InputError(f"{target / name} is a folder, and is in the way. Move it, or write elsewhere.")
    moves = [(target / name, former / name) for name in {*written, *replaces} if (target / name).is_file()]
    moves += [(draft / name, target / name) for name in written]
    made = []
    try:
        for source, destination in moves:
            source.rename(destination)
            made.append((source, destination))
    except BaseException:  # a file held open by a spreadsheet, or Ctrl+C
        for source, destination in reversed(made):
            destination.rename(source)
        raise
