"""Give a model to EPANET 2.3, and turn its errors into messages about the user's own file."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from ..base.errors import InputError
from .inp import Inp, Row, Sections, is_number, words_of
from .process import RefusedError, RunError, Worker
from .runnable import RunnableModel

__all__ = ["Engine", "RunError"]

NEGLIGIBLE = 0.001  # of the whole demand
DAMPED = ((200, 20, 0.01),)  # see `worker.Attempt`
# Damping every step is slower, but ends the cycles that Newton's method falls into in a starved network.
DAMPED_IF_NEEDED = ((40, 0, 0.0), (60, 0, 1e9), (60, 30, 0.01))
_PLAIN = re.compile(r'[^\x00-\x20"[;`\x7f-\U0010ffff]{1,31}')


class Engine:
    """One model, open in a worker process for as many solves as are wanted."""

    def __init__(self, model: RunnableModel) -> None:
        network = model.network
        self.inp = network.inp
        text, self._aliases = _plain_text(model.sections)
        self.worker = Worker(self.inp.name)
        negligible_flow = NEGLIGIBLE * float(abs(network.demand).sum()) / network.m3_day
        self.ask("open", text, model.setup, model.empty_heads, network.cycle)
        self.ask("configure", DAMPED_IF_NEEDED if model.pressure_driven else DAMPED, negligible_flow)

    def ask(self, method: str, *arguments: Any, on_wait: Callable[[], None] | None = None) -> Any:
        try:
            return self.worker.ask(method, *arguments, on_wait=on_wait)
        except RefusedError as error:
            report = re.sub(r"`\d+", lambda alias: self._aliases.get(alias[0], alias[0]), str(error))
            raise _error(self.inp, report) from None


def _plain_text(sections: Sections) -> tuple[str, dict[str, str]]:
    """Return the text for EPANET, with an alias for each id that it cannot hold, and the ids by alias."""
    alias: dict[str, str] = {}

    @cache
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
    lines += ["[REPORT]", "SUMMARY NO", "[END]", ""]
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
    in_file = [cause for code, cause in errors if code.startswith("2") and code != "200"]
    causes = "; ".join(
        dict.fromkeys(" ".join(cause.split()) for cause in in_file[:5] or dict(errors).values())
    )
    if any(code.startswith("2") for code, _ in errors):
        return InputError(f"{inp.name}: EPANET reports: {causes or 'an error in the file'}. {cure}")
    return RunError(f"EPANET could not solve {inp.name}: {causes or report.strip()}.")
