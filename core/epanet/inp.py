"""Parse and write the text of an EPANET .inp file. Each row keeps its line number, for messages.

Only the sections and options that hydraulics need are kept. EPANET is never given a file as it came, only
these rows written out again, so nothing in a file can name another file to read or write.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..base.errors import InputError

# In the order in which EPANET needs them, with the fields that a row must have. "#" marks a number.
SECTIONS: dict[str, tuple[str, ...]] = {
    "JUNCTIONS": ("id",),
    "RESERVOIRS": ("id", "#head"),
    "TANKS": ("id", "#elevation", "#initial level", "#least level", "#greatest level", "#diameter"),
    "PIPES": ("id", "start node", "end node", "#length", "#diameter", "#roughness"),
    "PUMPS": ("id", "start node", "end node", "HEAD or POWER", "its curve or power"),
    "VALVES": ("id", "start node", "end node", "#diameter", "type", "setting"),
    "DEMANDS": ("junction", "#demand"),
    "EMITTERS": ("junction", "#coefficient"),
    "LEAKAGE": ("pipe", "#leak area", "#leak expansion"),
    "STATUS": ("link", "status"),
    "PATTERNS": ("id", "#multiplier"),
    "CURVES": ("id", "#x", "#y"),
    "CONTROLS": ("LINK", "link", "status", "IF or AT", "NODE or TIME", "value"),
    "RULES": ("keyword", "value"),
    "TIMES": (),
    "OPTIONS": (),
    "COORDINATES": ("node", "#x", "#y"),
    "VERTICES": ("link", "#x", "#y"),
}
NOT_HYDRAULIC = (
    "TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT", "LABELS", "BACKDROP",
    "ROUGHNESS",
)  # fmt: skip
# EPANET knows a keyword by its first letters, and old files leave out its second word.
KEYWORDS = {
    "OPTIONS": {
        "UNITS": r"UNIT\S*",
        "HEADLOSS": r"HEADL\S*",
        "PRESSURE EXPONENT": r"PRES\S* EXP\S*",
        "PRESSURE": r"PRES\S*",
        "SPECIFIC GRAVITY": r"SPEC\S*( [A-Z]\S*)?",  # even Specific Viscosity
        "VISCOSITY": r"VISC\S*",
        "PATTERN": r"PATT\S*",
        "DEMAND MODEL": r"DEMA\S* MODEL",
        "DEMAND MULTIPLIER": r"DEMA\S*( [A-Z]\S*)?",
        "MINIMUM PRESSURE": r"MINI\S*( [A-Z]\S*)?",
        "REQUIRED PRESSURE": r"REQ\S*( [A-Z]\S*)?",
        "BACKFLOW ALLOWED": r"BACK\S* ALLOW\S*|EMIT\S* BACK\S*",
        "EMITTER EXPONENT": r"EMIT\S*( [A-Z]\S*)?",
    },
    "TIMES": {
        "DURATION": r"DURA\S*",
        "HYDRAULIC TIMESTEP": r"HYDR\S* TIME\S*",
        "PATTERN TIMESTEP": r"PATT\S* TIME\S*",
        "PATTERN START": r"PATT\S* STAR\S*",
        "RULE TIMESTEP": r"RULE\S* TIME\S*",
        "START CLOCKTIME": r"STAR\S* CLOCK\S*",
    },
}
DRAWING = ("COORDINATES", "VERTICES")
TIME_UNITS = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": 86_400}
MOST_FIELDS = 20  # no row but a pattern's has use for more
PATTERN_FIELDS = 6

_HEADER = re.compile(r"\[\s*([^\]]*?)\s*\]")
_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Row(NamedTuple):
    fields: tuple[str, ...]
    line: int = 0

    def word(self, place: int) -> str:
        """Return a field in capitals, or "" if the row is shorter."""
        return self.fields[place].upper() if -len(self.fields) <= place < len(self.fields) else ""

    def with_field(self, place: int, value: object) -> "Row":
        return Row((*self.fields[:place], str(value), *self.fields[place + 1 :]), self.line)


Sections = Mapping[str, Sequence[Row]]


@dataclass(frozen=True)
class Inp:
    name: str  # the file's, for messages
    sections: Sections
    skipped: tuple[str, ...] = ()  # sections that are not EPANET's
    unreadable: tuple[Row, ...] = ()  # rows of the drawing that were left out, as EPANET leaves them out

    def faults(self, faults: Iterable[tuple[Row, str]]) -> InputError:
        section = {row.line: name for name, rows in self.sections.items() for row in rows}
        return InputError.listing(
            [f"{self.name}, line {row.line}, [{section[row.line]}]: {message}" for row, message in faults]
        )

    def fault(self, row: Row, message: str) -> InputError:
        return self.faults([(row, message)])

    def number(self, row: Row, place: int, what: str, default: float = 0.0) -> float:
        if place >= len(row.fields):
            return default
        if not is_number(row.fields[place]):
            raise self.fault(row, _not_a_number(what, row.fields[place]))
        return float(row.fields[place])

    def keyword(self, name: str) -> Row | None:
        """Return the last row that sets this option or time. Its first field is the whole name."""
        rows = (*self.sections["OPTIONS"], *self.sections["TIMES"])
        return next((row for row in reversed(rows) if row.fields[0] == name), None)

    def option(self, name: str, default: str) -> str:
        row = self.keyword(name)
        return row.fields[1] if row else default

    def amount(self, name: str, default: float) -> float:
        row = self.keyword(name)
        return self.number(row, 1, name.lower()) if row else default

    def time(self, name: str, default: int = 0) -> int:
        row = self.keyword(name)
        return (self.seconds(row, 1) if row else 0) or default

    def seconds(self, row: Row, place: int) -> int:
        """Return the seconds in a time as EPANET writes it: 1.5, 1:30, 90 MIN or 1:30 PM."""
        parts, unit = row.word(place).split(":"), row.word(place + 1)[:3]
        known = unit in (*TIME_UNITS, "", "AM", "PM")
        if not known or len(parts) > 3 or not all(is_number(p) and 0 <= float(p) < 1e9 for p in parts):
            time = " ".join(row.fields[place:])
            raise self.fault(row, f"{time!r} is not a time. Write hours and minutes, such as 1:30.")
        value = sum(float(part) / 60**power for power, part in enumerate(parts))
        if unit in ("AM", "PM"):
            value = value % 12 + 12 * (unit == "PM")
        return round(value * TIME_UNITS.get(unit if len(parts) == 1 else "", 3600))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def parse(text: str, name: str) -> Inp:
    sections: dict[str, list[Row]] = {section: [] for section in SECTIONS}
    skipped: dict[str, None] = {}
    problems, unreadable = [], []
    section = ""
    for line, content in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        content = content.partition(";")[0].strip(" \t\ufeff\x1a\xa0\u3000")
        if content.startswith("[") and (header := _HEADER.match(content[:200])):
            section = header[1].upper()
            if section == "END":
                break
            continue
        fields = tuple(filter(None, (quoted or bare for quoted, bare in _FIELD.findall(content))))
        if not fields:
            continue
        if section not in SECTIONS:
            if section and section not in NOT_HYDRAULIC:
                skipped[section] = None
        elif section == "PUMPS" and len(fields) > 3 and all(map(is_number, fields[3:])):
            pump, points = _old_pump(fields)
            sections["PUMPS"].append(Row(pump, line))
            sections["CURVES"] += [Row(point, line) for point in points]
        elif not (problem := _problem(section, fields)):
            sections[section] += [Row(kept, line) for kept in _kept(section, fields)]
        elif section in DRAWING:
            unreadable.append(Row(fields, line))
        else:
            problems.append(f"{name}, line {line}, [{section}]: {problem}")
    if problems:
        raise InputError.listing(problems)
    return Inp(name, sections, tuple(skipped), tuple(unreadable))


def _old_pump(fields: tuple[str, ...]) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a pump's row and its curve's, from the bare numbers that EPANET read until version 2.2.

    They are a power; a head and a flow; or a shutoff head and two such pairs.
    """
    numbers, curve = fields[3:8], f"{fields[0]} curve"
    if len(numbers) == 1:
        return (*fields[:3], "POWER", *numbers), []
    numbers = (numbers[0], "0", *numbers[1:]) if len(numbers) == 5 else numbers[:2]
    points = zip(numbers[1::2], numbers[::2], strict=True)
    return (*fields[:3], "HEAD", curve), [(curve, *point) for point in points]


def _problem(section: str, fields: tuple[str, ...]) -> str:
    needed = () if section == "RULES" and fields[0].upper() == "DISABLED" else SECTIONS[section]
    if len(fields) < len(needed):
        missing = ", ".join(what.lstrip("#") for what in needed[len(fields) :])
        return f"the row {' '.join(fields)[:60]!r} is too short. Add: {missing}."
    if section == "PATTERNS":
        needed += needed[-1:] * len(fields)
    for what, value in zip(needed, fields, strict=False):
        if what.startswith("#") and not is_number(value):
            return _not_a_number(what[1:], value)
    return ""


def _not_a_number(what: str, value: str) -> str:
    return f"the {what} is {value[:40]!r}. Write a plain number, such as 1250.5."


def _kept(section: str, fields: tuple[str, ...]) -> list[tuple[str, ...]]:
    if section == "PATTERNS":
        return [(fields[0], *fields[i : i + PATTERN_FIELDS]) for i in range(1, len(fields), PATTERN_FIELDS)]
    if section not in KEYWORDS:
        return [fields[:MOST_FIELDS]]
    for name, pattern in KEYWORDS[section].items():
        for words in (2, 1):
            if re.fullmatch(pattern, " ".join(fields[:words]), re.IGNORECASE):
                return [(name, *fields[words : words + 2])] if len(fields) > words else []
    return []


def words_of(section: str, row: Row) -> list[str]:
    """Return a row's fields, with a two-word keyword split in two."""
    return [*row.fields[0].split(), *row.fields[1:]] if section in KEYWORDS else list(row.fields)


def to_text(sections: Sections) -> str:
    """Return the text of an .inp file that `parse` reads back to the same rows."""

    def written(words: Iterable[str]) -> str:
        return " ".join(f'"{word}"' if re.search(r"^\[|\s", word) else word for word in words)

    lines = []
    for section, rows in sections.items():
        if rows or section != "LEAKAGE":  # which EPANET 2.2 would refuse, even empty
            lines += [f"[{section}]", *(written(words_of(section, row)) for row in rows), ""]
    return "\n".join([*lines, "[END]", ""])
