"""A damaged cache is rebuilt, and a read-only one is done without."""

import importlib.util
import sys

import numpy as np
import pytest
from numba.core import config

from core.base.cache import disk_cached

DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "zeroed inside": lambda data: data[: len(data) // 2] + bytes(16) + data[len(data) // 2 + 16 :],
}
KERNEL = """
from core.base.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MENDMAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(config, "CACHE_DIR", "")
    return tmp_path / "cache"


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Imports and calls a kernel as a new process would, and says whether it had to be compiled."""
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        monkeypatch.setitem(sys.modules, "kernel", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return not module.double.stats.cache_hits

    monkeypatch.setattr("core.base.compiled._KERNELS", set())
    monkeypatch.setattr("core.base.compiled.COMPILING._clock", (0.0, None))
    return run


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_is_compiled_again(compiles, tmp_path, suffix, damage):
    assert [compiles(), compiles()] == [True, False]
    (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_read_only_install_caches_in_the_user_s_folder_or_not_at_all(
    compiles, tmp_path, cache, monkeypatch
):
    (tmp_path / "__pycache__").touch()  # a file in the way stops root too, as permissions do not
    assert [compiles(), compiles()] == [True, False]
    assert len(list(cache.rglob("*.nbc"))) == 1
    monkeypatch.setenv("MENDMAP_CACHE", str(tmp_path / "__pycache__" / "cache"))
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_result_is_computed_again(cache, damage):
    def result():
        return disk_cached("ones", [np.arange(3)], lambda: calls.append(1) or np.ones(100)).tolist()

    calls = []
    assert (result(), result(), len(calls)) == ([1] * 100, [1] * 100, 1)
    (path,) = cache.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert (result(), result(), len(calls)) == ([1] * 100, [1] * 100, 2)


def test_one_result_cannot_stand_in_for_another(cache):
    for number in (1, 2):
        disk_cached(f"result{number}", [], lambda number=number: np.full(1, number))
    first, second = sorted(cache.iterdir())
    second.write_bytes(first.read_bytes())
    assert disk_cached("result2", [], lambda: np.full(1, 2)).tolist() == [2]
