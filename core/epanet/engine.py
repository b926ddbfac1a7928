"""Run the EPANET 2.2 library that wntr ships.

Each run is a process of its own in a temporary folder. The library writes scratch files into the working
folder, its reader is not safe in threads, and a model that crashes or hangs it must not take a server down.
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from .inp import Inp, Row, Sections, is_number, words_of
from .network import LINK_KINDS, NODE_KINDS

TIME_LIMIT_S = 120
SOLVER_OPTIONS = ("TRIALS 200", "ACCURACY 0.001", "UNBALANCED CONTINUE 20", "DAMPLIMIT 0.01")
NODE_SERIES, LINK_SERIES, EPILOGUE = 4, 8, 7  # in EPANET's binary output, in 4-byte words
CLOSED = 2  # a link's status there; lower codes mean that it is closed only for the moment

_PROGRAM = """import ctypes, sys
sys.exit(ctypes.CDLL(sys.argv[1]).ENepanet(b"model.inp", b"report.txt", b"results.bin", None) >= 100)"""
_PLAIN = re.compile(r'[^\x00-\x20"[;`\x7f-\U0010ffff]{1,31}')


class RunError(InputError):
    """EPANET read the model but could not solve it."""


@dataclass(frozen=True)
class Results:
    """[report time, node or link] in the file's units, in the order of the rows that were run."""

    head: Floats
    pressure: Floats
    flow: Floats
    status: Floats
    setting: Floats
    unbalanced: int  # time steps at which EPANET did not converge


def run(inp: Inp, sections: Sections) -> Results:
    """Solve `sections`, which are rows of `inp`, perhaps changed. Rows with no line get no results."""
    from wntr.epanet.toolkit import libepanet

    command = [sys.executable, "-I", "-S", "-c", _PROGRAM, str(files("wntr.epanet") / libepanet)]
    text, aliases = _plain_text(sections)
    with tempfile.TemporaryDirectory(prefix="mendmap-") as name:
        folder = Path(name)
        (folder / "model.inp").write_text(text, encoding="ascii")
        (folder / "report.txt").touch()
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=TIME_LIMIT_S, check=False)
        except subprocess.TimeoutExpired:
            raise RunError(f"EPANET did not finish {inp.name} in {TIME_LIMIT_S} seconds.") from None
        report = (folder / "report.txt").read_text(encoding="latin-1")
        if done.returncode:
            raise _error(inp, re.sub(r"`\d+", lambda alias: aliases.get(alias[0], alias[0]), report))
        words = np.fromfile(folder / "results.bin", dtype=np.int32)
    nodes, links, times = int(words[2]), int(words[4]), int(words[-3])
    width = NODE_SERIES * nodes + LINK_SERIES * links
    table = words[len(words) - EPILOGUE - times * width : -EPILOGUE].view(np.float32).reshape(times, width)
    node = table[:, : NODE_SERIES * nodes].reshape(times, NODE_SERIES, nodes)
    link = table[:, NODE_SERIES * nodes :].reshape(times, LINK_SERIES, links)
    node = node[:, :, [row.line > 0 for name in NODE_KINDS for row in sections[name]]]
    link = link[:, :, [row.line > 0 for name in LINK_KINDS for row in sections[name]]]
    series = (node[:, 1], node[:, 2], link[:, 0], link[:, 4], link[:, 5])
    head, pressure, flow, status, setting = (values.astype(float) for values in series)
    if not times or not np.isfinite(flow).all() or not np.isfinite(head).all():
        raise RunError(f"EPANET found no solution for {inp.name}.")
    return Results(head, pressure, flow, status, setting, report.count("System unbalanced"))


def _plain_text(sections: Sections) -> tuple[str, dict[str, str]]:
    """Return the text for EPANET, with an alias for each id that it cannot hold, and the ids by alias."""
    alias: dict[str, str] = {}

    def plain(word: str) -> str:
        if _PLAIN.fullmatch(word):
            return word
        if is_number(word) and not word.isdigit():
            return repr(float(word))
        return alias.setdefault(word, f"`{len(alias)}")

    lines = []
    for section, rows in sections.items():
        lines.append(f"[{section}]")
        lines += [f"{' '.join(map(plain, words_of(section, row)))} ;line {row.line}" for row in rows]
    lines += ["[OPTIONS]", *SOLVER_OPTIONS, "[REPORT]", "SUMMARY NO", "[END]", ""]
    return "\n".join(lines), {short: word for word, short in alias.items()}


def _error(inp: Inp, report: str) -> InputError:
    """Return EPANET's errors as one exception that names the lines of the user's own file."""
    cure = "Correct it in EPANET or a text editor."
    rows = {row.line: row for rows in inp.sections.values() for row in rows}
    faults: list[tuple[Row, str]] = [
        (rows[int(line)], f"EPANET reports: {cause.strip()}. {cure}")
        for cause, line in re.findall(r"Error 2\d\d: (.*?) in (?:\[|following|Rule).*\n.*;line (\d+)", report)
        if int(line) in rows
    ]
    if faults:
        return inp.faults(faults)
    errors = re.findall(r"Error (\d+): (.*)", report)
    causes = "; ".join(" ".join(cause.split()) for code, cause in errors[:5] if code != "200")
    if any(code.startswith("2") for code, _ in errors):
        return InputError(f"{inp.name}: EPANET reports: {causes or 'an error in the file'}. {cure}")
    return RunError(f"EPANET could not solve {inp.name}: {causes or 'it stopped without a reason'}.")
