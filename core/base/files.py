"""Writing results without replacing an input, or any file that Mendmap did not write.

A hidden manifest in each folder holds the SHA-256 of every file as it was written, which shows later edits.
"""

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .atomic import digest, exclusive, file_digest, replace_files
from .errors import InputError

MANIFEST = ".written-by-mendmap.json"
Inputs = Collection[str | Path]


@dataclass(frozen=True)
class Output:
    """The files that one job writes in a folder. Those of `names` that it does not write again are deleted."""

    kind: str  # "plan", "city", ...: the files of one kind never replace another's
    names: tuple[str, ...]
    # Of a folder's files that are not in the manifest, the ones that their content shows to be Mendmap's.
    recognise: Callable[[Path, list[str]], Iterable[str]]
    growing: tuple[str, ...] = ()  # appended to afterwards, so kept out of the manifest

    def check(self, folder: str | Path, inputs: Inputs = ()) -> Path:
        """Return `folder` in full, or raise the `InputError` that `write` would. Call it before slow work."""
        target = Path(os.path.realpath(folder))
        with exclusive(target):
            check_writable(target)
            self._check_files(target, self.names, inputs)
        return target

    def write(self, folder: str | Path, files: Mapping[str, bytes], inputs: Inputs = ()) -> None:
        """Write all the files, or none. Other files in `folder` stay."""
        target, names = Path(os.path.realpath(folder)), list(dict.fromkeys([*files, *self.names]))
        check_writable(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(target):
            self._check_files(target, names, inputs)
            listed = {name: entry for name, entry in _manifest(target).items() if name not in names}
            listed |= {name: [self.kind, digest(files[name])] for name in files if name not in self.growing}
            manifest = json.dumps({"format": 1, "files": listed}, indent=1, sort_keys=True).encode()
            replace_files(target, {**files, MANIFEST: manifest}, names)

    def _check_files(self, target: Path, names: Iterable[str], inputs: Inputs) -> None:
        listed, causes, unlisted = _manifest(target), {}, []
        for name in (name for name in names if os.path.lexists(target / name)):
            kind, written = listed.get(name, (self.kind, None))
            if is_among(target / name, inputs):
                causes[name] = "is an input of this command"
            elif (found := file_digest(target / name)) is None:
                causes[name] = "is a folder or a link"
            elif written is None or name in self.growing:
                unlisted.append(name)
            elif found != written:
                causes[name] = "has been edited since Mendmap wrote it"
            elif kind != self.kind:
                causes[name] = f"belongs to a {kind}"
        own = set(self.recognise(target, unlisted)) if unlisted else set()
        causes |= {name: "is not as Mendmap wrote it, or is your own" for name in unlisted if name not in own}
        if causes:
            raise InputError.listing([in_the_way(target / name, cause) for name, cause in causes.items()])


def in_the_way(path: Path, cause: str) -> str:
    return f"{path} {cause}, and would be lost. Move or rename it, or write elsewhere."


def is_among(path: Path, others: Inputs) -> bool:
    """Return whether `path` is one of these files, by whatever path, link or case."""
    return path.exists() and any(map(path.samefile, filter(os.path.exists, others)))


def check_writable(folder: Path) -> None:
    """Raise `InputError` unless files can be made in `folder`. Only trying tells, as on a network drive."""
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give a folder to write to.")
    probe = nearest / ".mendmap-probe"
    try:
        probe.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # another process tried at the same moment
            probe.rmdir()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error


def by_first_line(starts: Mapping[str, str]) -> Callable[[Path, list[str]], list[str]]:
    """Return an `Output.recognise` for files that cannot be computed again, from how each one starts."""

    def recognise(folder: Path, names: list[str]) -> list[str]:
        data = {name: (folder / name).read_bytes() for name in names if name in starts}
        return [
            name
            for name in data
            if data[name].removeprefix(b"\xef\xbb\xbf").startswith(starts[name].encode())
        ]

    return recognise


def _manifest(folder: Path) -> dict[str, list[str]]:
    """Return each listed file's kind and digest. A damaged manifest lists nothing."""
    try:
        files = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {name: [str(kind), str(written)] for name, (kind, written) in files.items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {}
