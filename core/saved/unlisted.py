"""Recognising the files of a plan folder that has no manifest, as earlier versions wrote them."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

# Files that the folder's scenario cannot give again, by their header.
HEADERS = {
    "changes.csv": "layer,type,id,place,change,old_crew,crew,old_start,start,old_finish,finish\r\n",
    "hydraulics.csv": "period,day,flow_model_share,epanet_share,difference,nodes_cut_off,"
    "nodes_at_low_pressure,people_at_low_pressure\r\n",
    "low_pressure.csv": "id,place,lowest_m,lowest_psi,first_day,days_low,missed_m3,people,"
    "low_when_undamaged,lon,lat\r\n",
}
WORDED = ("mendmap", "place", "name")  # members and columns whose wording may change


def is_unedited(name: str, data: bytes, again: Mapping[str, bytes]) -> bool:
    """Return whether a file holds nothing that is not in `again`, the files written anew from its scenario."""
    with suppress(ValueError, KeyError, csv.Error, RecursionError, zipfile.BadZipFile):
        if name.endswith(".xlsx"):
            return _never_saved_again(data)
        parse = _columns if name.endswith(".csv") else json.loads
        return _is_part(parse(data), parse(again[name]))
    return False


def _columns(data: bytes) -> dict[str, list[str]]:
    rows = list(csv.reader(io.StringIO(data.decode(), newline="")))
    if not rows or len(set(rows[0])) < len(rows[0]):
        raise ValueError("no header, or a repeated one")
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def _is_part(old: Any, new: Any) -> bool:
    """Return whether `new` is `old`, but for added keys and rounding."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and (key in WORDED or _is_part(old[key], new[key])) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_is_part, old, new))
    if new in ("", None) and old in ("0", "0.0", 0):  # as earlier versions wrote people who are not known
        return True
    return bool(old == new) or (type(old) is type(new) is float and abs(old - new) < 1e-9)


def _never_saved_again(workbook: bytes) -> bool:
    """Return whether a workbook is as XlsxWriter left it. A spreadsheet stamps the time of each save."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive, archive.open("docProps/core.xml") as file:
        facts = file.read(2**16)
        undated = all(entry.date_time[0] == 1980 for entry in archive.infolist())
    times = re.findall(rb"<dcterms:(?:created|modified)[^>]*>([^<]*)", facts)
    return undated and len(times) == 2 and times[0] == times[1] and b"<dc:creator></dc:creator>" in facts
