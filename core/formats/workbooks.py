"""The rows of an xlsx file's sheets, read within the limits."""

import io
import re
import warnings
import zipfile
from datetime import date, time
from itertools import islice
from typing import IO, Any

from defusedxml.ElementTree import iterparse
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader  # it parses through defusedxml, so entities are refused
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from ..base import limits
from ..base.errors import InputError, refusing
from .archives import BLOCK_BYTES, Archive
from .cells import Cell, Row
from .text import check_table

EXCEL_ROWS = 2**20
RECORD = re.compile(rb"[<:](?:row|si)[\s/>]")  # openpyxl holds one row or one shared string at a time
RECORD_ELEMENTS, RECORD_BYTES = 500_000, 32 * 2**20
ESCAPE = re.compile(r"_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")  # how Excel writes what XML cannot hold


def workbook_rows(data: bytes, name: str) -> dict[str, list[Row]]:
    """Return the rows that hold something, for each visible sheet."""
    Archive(data, name)
    unreadable = f"{name} cannot be read as an Excel workbook. Save it as .xlsx or CSV."
    # openpyxl has no error type of its own for a bad file, and warns about styles, which are not needed.
    with refusing(unreadable, Exception), warnings.catch_warnings(action="ignore"):
        reader = _Reader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = _MeasuredZip(data, name)
        try:
            reader.read()
        except ValueError as error:  # it rewords those that it meets, ours among them
            raise (error.__cause__ or error) from None
        return _visible_rows(reader.wb, name)


def _visible_rows(book: Any, name: str) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    cells = characters = 0
    for sheet in (sheet for sheet in book if sheet.sheet_state == "visible"):
        sheet.reset_dimensions()  # some programs write a wrong size
        rows = sheets[sheet.title] = []
        for number, row in enumerate(islice(sheet.iter_rows(), EXCEL_ROWS), 1):
            cells += len(row) or 1
            check_table(name, len(rows), len(row), cells)
            if any(cell.value is not None for cell in row):
                values = [_value(cell) for cell in row]
                rows.append((number, values))
                characters += sum(len(value) for value in values if isinstance(value, str))
                if characters > limits.FILE_BYTES:  # one shared string can fill any number of cells
                    raise _too_large(name)
        check_table(name, len(rows))
    return sheets


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return ESCAPE.sub(lambda code: chr(int(code[1], 16)), str(value))
    if value % 1 == 0 and re.fullmatch("00+", cell.number_format or ""):  # 7, shown as 007
        return str(int(value)).zfill(len(cell.number_format))
    return value


class _Reader(ExcelReader):  # type: ignore[misc]
    def read_strings(self) -> None:
        """Read the shared strings with their escapes whole. openpyxl would undo some, and spoil the rest."""
        if part := self.package.find(SHARED_STRINGS):
            with self.archive.open(part.PartName[1:]) as file:
                for _, element in iterparse(file):
                    if element.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(element).content)
                        element.clear()


class _MeasuredZip(zipfile.ZipFile):
    """Counts the XML elements in each part that openpyxl opens, a hundred times faster than it parses them."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(io.BytesIO(data))
        self._name, self._measured, self._elements, self._bytes = name, set[str](), 0, 0

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        if name not in self._measured:
            self._measured.add(name)
            self._bytes += self.getinfo(name).file_size
            with super().open(name) as file:
                if self._bytes > limits.UNPACKED_BYTES / 2 or not self._fits(file):
                    raise _too_large(self._name)
        return super().open(name, *arguments, **options)

    def _fits(self, file: IO[bytes]) -> bool:
        records = held_elements = held_bytes = 0
        while block := file.read(BLOCK_BYTES):
            elements, found = block.count(b"<") - block.count(b"</"), len(RECORD.findall(block))
            self._elements += elements
            records += found
            held_elements, held_bytes = (
                (0, 0) if found else (held_elements + elements, held_bytes + len(block))
            )
            too_many = self._elements > limits.CELLS or records > 4 * limits.ROWS
            if too_many or held_elements > RECORD_ELEMENTS or held_bytes > RECORD_BYTES:
                return False
        return True


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} has too many cells, or too much in them. Copy the table that you need to a new workbook, or "
        "save it as CSV."
    )
