"""Bytes to text, in whichever encoding a file was saved."""

import codecs
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..base import limits
from ..base.errors import InputError
from .east_asian import east_asian_page

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages for the Latin alphabet, likeliest first, each with the characters that its users type.
WESTERN = "áàâãäåæçéèêëíìîïñóòôõöøœúùûüß°ºª²³µ€£§–—‘’“”…«»¿¡·½¼¾\xa0"
LATIN_PAGES = {
    "cp1252": WESTERN,
    "cp1250": "áäâăąčćçďéěęíîĺľłňńóôöőřšśşťţúůüűýžźż°–—„“”\xa0",
    "cp1254": "âçğıİîöşûü°–—’“”\xa0",
    "mac_roman": WESTERN,
    "cp850": WESTERN,
}
OTHER_PAGES = ["gb18030", "cp949", "big5", "euc_jp", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
JSON_COSTS = {b",": 32, b'"': 16, b"[": 80, b"{": 128}  # bytes of memory for each mark
LAYERED = re.compile(r"(.+?\.(?:gpkg|zip|kml|kmz|xlsx|json))#(.+)", re.IGNORECASE)
SAMPLE_BYTES = 2**16
STRAY = re.compile(r"[\udc80-\udcff]")  # bytes that are not UTF-8


def read_bytes(path: str | Path, data: bytes | None = None) -> bytes:
    """Return a file's content, or `data` if it is an upload that `path` only names. Refuse one too large."""
    path = split_layer(path)[0]
    if data is None and not path.is_file():
        raise InputError(
            f"{path} is a folder; give a file, or a zip of the folder."
            if path.is_dir()
            else f"There is no file {path}."
        )
    check_size(path.name, path.stat().st_size if data is None else len(data))
    return path.read_bytes() if data is None else data


def split_layer(path: str | Path) -> tuple[Path, str]:
    """Return the file and the layer or sheet of a path such as `town.gpkg#streets`. The layer may be blank."""
    found = LAYERED.fullmatch(str(path))
    return (Path(found[1]), found[2]) if found and not Path(path).is_file() else (Path(path), "")


def check_table(name: str, rows: int, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that has, or has already shown, more rows, columns or cells than the limits."""
    for count, limit, what, cure in (
        (rows, limits.ROWS, "rows", "Cut it down to the area that you plan for."),
        (columns, limits.COLUMNS, "columns", "Keep only those that you need, with each row on its own line."),
        (cells, limits.CELLS, "cells", "Delete the rows and columns that you do not need, even empty ones."),
    ):
        if count > limit:
            raise InputError(f"{name} has more than {limit:,} {what}, which is the limit. {cure}")


def json_bytes(data: bytes) -> int:
    return 2 * len(data) + sum(cost * data.count(mark) for mark, cost in JSON_COSTS.items())


def check_json(data: bytes, name: str, before: int = 0) -> int:
    """Return about how many bytes parsing this JSON would take, and refuse it if that is over the limit.

    Values are counted by their punctuation, since `[],` is 3 bytes of text and some 70 once parsed. To check a
    stream, pass each block with the result so far as `before`.
    """
    size = before + json_bytes(data)
    if size > limits.JSON_MEMORY_BYTES:
        raise InputError(
            f"{name} holds too many values: reading it would take over {limits.JSON_MEMORY_BYTES / 2**20:,.0f} MB. "
            "Cut it down or, if it is GeoJSON, export it as a GeoPackage."
        )
    return size


def check_size(name: str, size: int, limit: int | None = None) -> None:
    if size > (limit := limit or limits.FILE_BYTES):
        raise InputError(
            f"{name} is {size / 2**20:,.0f} MB; the limit is {limit / 2**20:,.0f} MB. "
            "Cut it down to the area that you plan for."
        )


def decode(data: bytes, name: str = "The file", notes: list[str] | None = None) -> str:
    """Return a file's text. If it marks no encoding and is not UTF-8, the guess is added to `notes`."""
    encoding, notes = _wide_encoding(data), [] if notes is None else notes
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
        with suppress(UnicodeDecodeError):
            return _trimmed(data.decode("utf-8"))
        if _mostly_utf8(data):  # as when a line is pasted in from another program
            text, stray = STRAY.subn(_as_western, data.decode("utf-8", errors="surrogateescape"))
            notes.append(f"{name} is UTF-8 but for some bytes, which were read as cp1252: {stray:,}.")
            return _trimmed(text)
        encoding = _code_page(data)
        word = re.search(
            r"\w{0,40}[^\x00-\x7f]\w{0,40}", _foreign_words(data).decode(encoding, errors="replace")
        )
        notes.append(
            f"{name} is not UTF-8, and was read as {encoding}, which gives {word[0] if word else ''!r}. "
            "If that looks wrong, save it as UTF-8."
        )
    return _trimmed(data.decode(encoding, errors="replace"))


def parse_json(data: bytes, name: str, notes: list[str] | None = None) -> Any:
    check_json(data, name)
    try:
        return json.loads(decode(data, name, notes))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}). Mend it, or export it again."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is not usable JSON. Export it again.") from error


def _foreign_words(data: bytes) -> bytes:
    """Return the first words that are not ASCII. The file is split a block at a time, to save memory."""
    sample = bytearray()
    for block in re.finditer(rb"(?s).{1,65536}\S{0,1000}", data):
        if not block[0].isascii():
            sample += b"".join(word + b" " for word in block[0].split() if not word.isascii())
        if len(sample) > SAMPLE_BYTES:
            break
    return bytes(sample[:-1][:SAMPLE_BYTES])


def _mostly_utf8(data: bytes) -> bool:
    """Return whether most non-ASCII runs are UTF-8. Bytes of a code page seldom pass for it by chance."""
    sample = _foreign_words(data)
    runs = re.findall(r"[^\x00-\x7f]+", sample.decode("utf-8", errors="surrogateescape"))
    return 2 * sum(map(_is_sound, runs)) >= len(runs) and not east_asian_page(sample)


def _is_sound(run: str) -> bool:
    if STRAY.search(run):  # a quote or a dash pasted in beside an accented letter
        return bool(re.fullmatch(r"[à-ÿ][\udc91-\udc97]|[\udc91-\udc97][À-ÿ]", run))
    return len(run) > 1 or not "\u0180" <= run < "\u2000"


def _as_western(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _trimmed(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x00\x1a")  # a second mark; padding, or DOS's end of file


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:1000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    sample = _foreign_words(data)
    if page := east_asian_page(sample):
        return page
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(run for run in runs if run > 2) > sum(runs) / 2:  # whole words, not a letter here and there
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", sample))
        if best := from_bytes(words, cp_isolation=OTHER_PAGES).best():
            return best.encoding
    return max(LATIN_PAGES, key=lambda page: _likeness(sample.decode(page, errors="replace"), page))


def _likeness(text: str, page: str) -> int:
    """Score how much `text` looks typed in this code page: usual letters, and nothing odd inside a word."""
    usual = set(LATIN_PAGES[page] + LATIN_PAGES[page].upper())
    found = sum(character in usual for character in text if not character.isascii())
    inside = re.findall(r"(?<=[a-z])[^\x00-\x7f]|(?<=[A-Z])[^\x00-\x7f](?=[a-z])", text)
    return found - sum(not character.islower() and character not in "’”»²³ºª\xa0" for character in inside)
