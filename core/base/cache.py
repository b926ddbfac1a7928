"""Where results that are slow to compute are kept between runs. Deleting the folder loses nothing."""

import hashlib
import io
import os
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    if chosen := os.environ.get("MENDMAP_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "mendmap"


def read_cached(path: Path) -> bytes | None:
    """Return what `write_cached` saved at `path`, or None if it is missing, unreadable or changed since."""
    with suppress(OSError):
        saved = path.read_bytes()
        content = saved[:-CHECKSUM_BYTES]
        if saved[-CHECKSUM_BYTES:] == _checksum(path, content):
            return content
    return None


def write_cached(path: Path, content: bytes) -> None:
    """Save `content` and a checksum in one step. A full or read-only disk only costs time, so is no error."""
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content + _checksum(path, content))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(path: Path, content: bytes) -> bytes:
    """Return a digest that covers the file's name too, so that one entry cannot stand in for another."""
    return hashlib.sha256(path.name.encode() + content).digest()


def disk_cached(name: str, inputs: Sequence[NDArray[Any]], compute: Callable[[], Floats]) -> Floats:
    """Return `compute()`, or its result saved on disk by an earlier run with the same `inputs`."""
    digest = hashlib.sha256()
    for array in inputs:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    path = cache_folder() / f"{name}-{digest.hexdigest()[:32]}.npy"
    if saved := read_cached(path):
        return np.asarray(np.load(io.BytesIO(saved), allow_pickle=False), dtype=float)
    result, file = compute(), io.BytesIO()
    np.save(file, result)
    write_cached(path, file.getvalue())
    return result
