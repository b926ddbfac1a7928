"""Where results that are slow to compute are kept between runs. Deleting the folder loses nothing."""

import hashlib
import os
import uuid
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats


def cache_folder() -> Path:
    if chosen := os.environ.get("MENDMAP_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "mendmap"


def disk_cached(name: str, inputs: Sequence[NDArray[Any]], compute: Callable[[], Floats]) -> Floats:
    """Return `compute()`, or its result saved on disk by an earlier run with the same `inputs`."""
    digest = hashlib.sha256()
    for array in inputs:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    path = cache_folder() / f"{name}-{digest.hexdigest()[:32]}.npy"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        return np.asarray(np.load(path, allow_pickle=False), dtype=float)
    result = compute()
    with suppress(OSError):  # a read-only home only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{uuid.uuid4().hex}.npy")
        np.save(draft, result)
        draft.replace(path)
    return result
