"""numba's disk cache, made to survive damaged files and read-only folders.

numba unpickles and runs whatever its files hold, so a damaged one raises an error or crashes the process.
Here each file carries a checksum, and one that fails it counts as missing, so the kernel is compiled again.
"""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import caching

from .cache import cache_folder, read_cached, write_cached


def kernel_cache(function: Callable[..., Any]) -> Any:
    """Return a cache for a compiled function. If no folder can be written to, it keeps nothing."""
    try:
        return _Cache(function)
    except RuntimeError:
        return caching.NullCache()


class _UserFolder(caching.UserWideCacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._cache_path = str(cache_folder() / "kernels" / self.get_suitable_cache_subpath(file))


class _Locations(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator, _UserFolder)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    def _load_index(self) -> Any:
        return super()._load_index() if read_cached(Path(self._index_path)) else {}

    def _load_data(self, name: str) -> Any:
        saved = read_cached(Path(self._data_path(name)))
        return pickle.loads(saved) if saved else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (file := io.BytesIO())
        write_cached(Path(path), file.getvalue())


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Locations

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # the folder has gone, or the disk is full
            super().save_overload(signature, result)
