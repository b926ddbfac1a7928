"""The MILP as an MPS or LP file. Its last line is a checksum, which shows that Mendmap wrote it."""

import os
import tempfile
from pathlib import Path

from ..base.atomic import digest, exclusive, replace_files
from ..base.errors import InputError
from ..base.files import Inputs, check_writable, in_the_way, is_among
from ..schedule.exact.solve import save_model
from ..schedule.model.problem import Problem


def write_model(problem: Problem, path: str | Path, inputs: Inputs = ()) -> None:
    """Write the problem's MILP, unless that would replace an input or a file of the user's."""
    folder, name = Path(os.path.realpath(Path(path).parent)), Path(path).name
    target, comment = folder / name, b"*" if name.lower().endswith(".mps") else b"\\"

    def signed(model: bytes) -> bytes:
        return model + comment + f" Written by Mendmap. SHA-256 of the above: {digest(model)}\n".encode()

    if Path(name).suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"Cannot tell the format of {path}. End its name with .mps or .lp.")
    check_writable(folder)
    with tempfile.TemporaryDirectory() as scratch:
        save_model(problem, Path(scratch, name))
        model = Path(scratch, name).read_bytes()
    with exclusive(folder):
        if os.path.lexists(target):
            old = target.read_bytes() if target.is_file() and not target.is_symlink() else b""
            if is_among(target, inputs):
                raise InputError(in_the_way(target, "is an input of this command"))
            if old not in (model, signed(old[: -len(signed(b""))])):
                raise InputError(in_the_way(target, "is not as Mendmap wrote it, or is your own"))
        replace_files(folder, {name: signed(model)})
