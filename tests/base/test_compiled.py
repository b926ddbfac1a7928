"""The key under which a compiled kernel is cached."""

import shutil
from pathlib import Path

import pytest

import core
from core.base.compiled import _source_digest


@pytest.mark.parametrize(
    ("edited", "changes"),
    [
        ("schedule/search/kernels/moves.py", True),
        ("service/kernels/flow.py", True),
        ("schedule/model/kernels/decode.py", True),
        ("base/heap.py", True),  # called only through another kernel
        ("schedule/proof/kernels/halpern.py", False),
        ("schedule/search/search.py", False),
    ],
)
def test_the_key_follows_every_callee_and_nothing_else(tmp_path, edited, changes):
    for folder in ("base", "service", "schedule"):
        source = Path(core.__file__).parent / folder
        shutil.copytree(source, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    key, kernel = _source_digest.__wrapped__, tmp_path / "schedule/search/kernels/annealing.py"
    before = key("annealing", kernel)
    (tmp_path / edited).write_bytes((tmp_path / edited).read_bytes() + b"# edited\n")
    assert (key("annealing", kernel) != before) == changes
