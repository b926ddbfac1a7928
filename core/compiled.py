"""Hot loops, compiled by numba and cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function that Python calls. It allocates nothing, and runs without the GIL."""
    # numba's cache sees neither a change to a callee in another file, nor that `core` and `mendmap.core`
    # are one package under two names. Both go into the name that it files the function under.
    function.__qualname__ += "_" + _edition(function.__module__, Path(inspect.getfile(function)))
    compile_ = numba.njit(cache=True, nogil=True, _nrt=False, no_cfunc_wrapper=True, error_model="numpy")
    return cast(F, compile_(function))


def inner(function: F) -> F:
    """Mark a function that only compiled code calls."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy")(function))


@cache
def _edition(module: str, path: Path) -> str:
    kin = sorted(path.parent.glob("*.py")) if path.parent.name == "kernels" else [path]
    sources = [file.read_bytes() for file in (*kin, Path(__file__).with_name("heap.py"))]
    return hashlib.sha256(b"".join([module.encode(), *sources])).hexdigest()[:10]
