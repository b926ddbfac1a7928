"""Packed files, opened within the limits. No name inside one is ever used as a path."""

import bz2
import gzip
import io
import re
import tempfile
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any

from ..base import limits
from ..base.errors import InputError, refusing
from .json_stream import least_bytes
from .text import check_json, check_size, json_bytes

DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
BLOCK_BYTES = 2**20
BEFORE_TEXT = b" \t\r\n\x00\xef\xbb\xbf\xfe\xff"  # space, and the bytes of byte-order marks
JSON_START = re.compile(rb"\{|\[(?![A-Z])")  # an EPANET model starts with [TITLE] or the like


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

    def read(self, path: PurePosixPath, limit: int | None = None) -> bytes:
        """Return a file's content. One of more than `limit` bytes is refused before it is unpacked."""
        entry, damaged = self._entries[path], f"{path.name} in {self.name} is damaged. Make the zip again."
        check_size(f"{path.name} in {self.name}", entry.file_size, limit or limits.UNPACKED_BYTES)
        with refusing(damaged, *DAMAGED), self._zip.open(entry) as file:
            return _unpack(file, f"{path.name} in {self.name}")


def decompressed(data: bytes, name: str) -> bytes:
    """Return the content of a .gz or .bz2 file, or any other data unchanged."""
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    codec = bz2 if data.startswith(b"BZh") else gzip
    damaged = f"{name} is damaged or cut short. Fetch or pack it again."
    with refusing(damaged, *DAMAGED), codec.open(io.BytesIO(data)) as file:
        return _unpack(file, name)


def _unpack(file: Any, name: str) -> bytes:
    """Return a stream's content. It is checked block by block, so that refusing it takes little memory."""
    with tempfile.SpooledTemporaryFile(limits.FILE_BYTES) as unpacked:
        start, json_size, least = b"", 0, 0
        while block := file.read(BLOCK_BYTES):
            unpacked.write(block)
            _check_unpacked(name, unpacked.tell())
            start = start or block.lstrip(BEFORE_TEXT)[:2000]
            if JSON_START.match(start):
                json_size, least = json_size + json_bytes(block), least + least_bytes(block)
                in_pieces = b"Feature" in start and unpacked.tell() <= limits.FILE_BYTES
                check_json(b"", name, least if in_pieces else json_size)
        unpacked.seek(0)
        return unpacked.read()


def _check_unpacked(name: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES / 2**20:,.0f} MB. "
            "Cut it down to the area that you plan for."
        )
