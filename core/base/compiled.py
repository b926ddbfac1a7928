"""Hot loops, compiled by numba and cached on disk."""

import hashlib
import inspect
import logging
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from .kernel_cache import kernel_cache

F = TypeVar("F", bound=Callable[..., Any])


class _Compiling(event.Listener):  # type: ignore[misc]
    """Warns that numba is compiling, and counts the seconds so that the time limit can leave them out."""

    _clock: tuple[float, float | None] = (0.0, None)  # the seconds so far, and when the present one began

    @property
    def seconds(self) -> float:
        past, began = self._clock
        return past if began is None else past + time.monotonic() - began

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] in _KERNELS:
            if not self.seconds:
                logging.getLogger("mendmap").warning(
                    "Compiling the solver. This is done once, and takes a minute or two."
                )
            self._clock = self.seconds, time.monotonic()

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] in _KERNELS:
            self._clock = self.seconds, None


_KERNELS: set[Any] = set()
COMPILING = _Compiling()
event.register("numba:compile", COMPILING)


def compiled(function: F) -> F:
    """Compile a function that Python calls. It allocates nothing, and runs without the GIL."""
    # numba's cache sees neither a change to a callee in another file, nor that `core` and `mendmap.core`
    # are one package under two names. Both go into the name that it files the function under.
    function.__qualname__ += "_" + _source_digest(function.__module__, Path(inspect.getfile(function)))
    compile_ = numba.njit(nogil=True, _nrt=False, no_cfunc_wrapper=True, error_model="numpy")
    _KERNELS.add(kernel := compile_(function))
    kernel._cache = kernel_cache(function)  # what `cache=True` would set
    return cast(F, kernel)


def inner(function: F) -> F:
    """Mark a function that only compiled code calls. It is inlined, as a call copies every array's header."""
    return cast(F, register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function))


def outlined(function: F) -> F:
    """Mark a compiled-only function that is not inlined, since copying it to each caller compiles slowly."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy")(function))


@cache
def _source_digest(module: str, path: Path) -> str:
    """Return a digest of a kernel's module name and of its source, with that of every module it may call.

    Those are the modules that it imports, directly or not, which hold compiled code.
    """
    sources, waiting = {}, [path]
    while waiting:
        file = waiting.pop()
        source = file.read_bytes()
        if file not in sources and (file.parent.name == "kernels" or b"compiled import" in source):
            sources[file] = source
            for dots, name in re.findall(r"^from (\.+)([\w.]+) import", source.decode(), re.MULTILINE):
                waiting += file.parents[len(dots) - 1].glob(name.replace(".", "/") + ".py")
    return hashlib.sha256(b"".join([module.encode(), *sources.values()])).hexdigest()[:10]
