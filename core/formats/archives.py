"""Packed files, opened in memory and within the limits. No name inside one is ever used as a path."""

import bz2
import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from ..base import limits
from ..base.errors import InputError, refusing
from .text import check_size

DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """A zip. `paths` lists its files, without the hidden ones that operating systems add."""

    def __init__(self, data: bytes, name: str) -> None:
        check_size(name, len(data))
        self.name = name
        with refusing(f"{name} is not a zip file, or is cut short. Make the zip again.", *DAMAGED):
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        entries = self._zip.infolist()
        if len(entries) > limits.ZIP_FILES:
            raise InputError(f"{name} holds {len(entries):,} files; the limit is {limits.ZIP_FILES:,}.")
        _check_unpacked(name, sum(entry.file_size for entry in entries))
        self._entries = {}
        for entry in entries:
            path = PurePosixPath(entry.filename.replace("\\", "/"))
            if path.is_absolute() or ".." in path.parts or entry.filename[1:2] == ":":
                raise InputError(
                    f"{name} holds {entry.filename!r}, a path outside itself. Make the zip again."
                )
            if entry.flag_bits & 1:
                raise InputError(f"{name} has a password. Make the zip again without one.")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name} is packed in an unusual way. Make the zip again, with Deflate.")
            hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
            if path.name and not entry.is_dir() and not hidden:
                self._entries[path] = entry
        self.paths = sorted(self._entries)

    def read(self, path: PurePosixPath) -> bytes:
        entry, damaged = self._entries[path], f"{path.name} in {self.name} is damaged. Make the zip again."
        with refusing(damaged, *DAMAGED), self._zip.open(entry) as file:
            return file.read(entry.file_size + 1)


def decompressed(data: bytes, name: str) -> bytes:
    """Return the content of a .gz or .bz2 file, or any other data unchanged."""
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    unpacked, codec = io.BytesIO(), bz2 if data.startswith(b"BZh") else gzip
    damaged = f"{name} is damaged or cut short. Fetch or pack it again."
    with refusing(damaged, *DAMAGED), codec.open(io.BytesIO(data)) as file:
        while block := file.read(2**22):
            unpacked.write(block)
            _check_unpacked(name, unpacked.tell())
    return unpacked.getvalue()


def _check_unpacked(name: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES / 2**20:,.0f} MB. "
            "Cut it down to the area that you plan for."
        )
