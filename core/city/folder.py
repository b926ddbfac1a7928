"""Writing a city as a folder, or as a zip of one."""

import csv
import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from ..base.files import Inputs, Output
from ..formats.cells import escaped, preserved
from ..formats.columns import Column
from .model import City
from .schema import DEPENDENCY_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

FORMAT = 1
TABLES = {"nodes": NODE_COLUMNS, "links": LINK_COLUMNS, "dependencies": DEPENDENCY_COLUMNS}
DESCRIPTION, MODEL, BACKDROP, REPORT = "city.json", "water.inp", "backdrop.geojson", "report.txt"
VALVES = "valves.csv"
SAME_TIME_SECONDS = 2  # the precision of a time in a zip


def _unedited(folder: Path, names: list[str]) -> list[str]:
    """Return those of a folder's files that are in Mendmap's own form, and as old as a city.json in that form.

    A city cannot be computed again, so only its time shows an edit that keeps a file's form.
    """
    with suppress(OSError, ValueError, TypeError, RecursionError):
        text, written = (folder / DESCRIPTION).read_bytes().decode(), (folder / DESCRIPTION).stat().st_mtime
        description = json.loads(text)
        keys = ["format", "name", "units", "synthetic", "sources", "about", "placed"]
        if list(description) == keys and text == json.dumps(description, indent=2, ensure_ascii=False) + "\n":
            return [
                name
                for name in names
                if abs((folder / name).stat().st_mtime - written) <= SAME_TIME_SECONDS
                and (not name.endswith(".csv") or _has_own_form(folder / name))
            ]
    return []


def _has_own_form(table: Path) -> bool:
    required = ",".join(
        column.name for column in TABLES.get(table.stem, VALVE_COLUMNS) if column.default is None
    )
    data = table.read_bytes()
    return data.startswith(required.encode()) and data.endswith(b"\n") and not data.endswith(b"\r\n")


CITY_FOLDER = Output(
    "city", (*(f"{name}.csv" for name in TABLES), VALVES, DESCRIPTION, MODEL, BACKDROP, REPORT), _unedited
)


def write_city(city: City, folder: str | Path, report: str = "", inputs: Inputs = ()) -> None:
    """Write the whole city or, after an error, nothing. Unrelated files in `folder` stay.

    Raise `InputError` rather than replace one of the `inputs`, or a file that the user made or edited.
    """
    CITY_FOLDER.write(folder, city_files(city, report), inputs)


def city_zip(city: City, report: str = "") -> bytes:
    """Return the city's folder as a zip. The same city gives the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in city_files(city, report).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def city_files(city: City, report: str = "") -> dict[str, bytes]:
    """Return the content of each file in the city's folder."""
    description = {
        "format": FORMAT,
        "name": city.name,
        "units": dict(city.units),
        "synthetic": list(city.synthetic),
        "sources": list(city.sources),
        "about": city.about,
        "placed": city.placed,
    }
    texts = {f"{name}.csv": _csv(getattr(city, name), columns) for name, columns in TABLES.items()}
    texts[DESCRIPTION] = json.dumps(description, indent=2, ensure_ascii=False) + "\n"
    if city.valves:
        texts[VALVES] = _csv(pd.DataFrame(city.valves, columns=["link", "node"]), VALVE_COLUMNS)
    texts[MODEL] = city.epanet
    texts[BACKDROP] = json.dumps(city.backdrop, separators=(",", ":")) if city.backdrop else ""
    texts[REPORT] = report
    return {name: text.encode() for name, text in texts.items() if text}


def _csv(table: pd.DataFrame, columns: tuple[Column, ...]) -> str:
    """Return the table as CSV, without the optional columns that hold only their default."""
    known = {column.name: column for column in columns}
    written = {}
    for name, values in table.items():
        column = known.get(name, Column(name, str, "", ""))
        if column.default is not None and (values.isna() | (values == column.default)).all():
            continue
        if column.type is not str:
            written[name] = [
                "" if x != x else repr(x).removesuffix(".0") for x in values.astype(float).tolist()
            ]
            continue
        texts = values.astype(str).fillna("").tolist()
        if column.default is None:  # other programs join on ids, so those change only if misread
            written[name] = [preserved(text) for text in texts]
        else:
            written[escaped(name)] = [escaped(text) for text in texts]
    lines: list[str] = []
    rows = [written, *zip(*written.values(), strict=True)]
    csv.writer(SimpleNamespace(write=lines.append)).writerows(rows)  # ending in CRLF, it quotes a lone CR too
    return "".join(f"{line[:-2]}\n" for line in lines)
