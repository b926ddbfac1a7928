"""Files that are small on disk, or simple, but huge once read."""

import gzip
import io
import json
import tracemalloc
import zipfile

import pandas as pd
import pytest

from core.base import limits
from core.base.errors import InputError
from core.formats.columns import Column
from core.formats.gis import read_features
from core.formats.spreadsheets import excel_bytes
from core.formats.tables import read_table
from core.formats.text import parse_json

COLUMNS = [Column("id", str, None, ""), Column("geometry", str, "", "")]
MB = 2**20


def packed(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(rows, text="id"):
    """A workbook whose header is followed by these rows of XML. Its shared string 1 is `text`."""
    source = zipfile.ZipFile(io.BytesIO(excel_bytes({"Sheet": pd.DataFrame({"id": ["?"]})})))
    files = {name: source.read(name) for name in source.namelist()}
    sheet, strings = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
    files[sheet] = files[sheet].replace(b"</sheetData>", rows.encode() + b"</sheetData>")
    files[strings] = files[strings].replace(b">?<", f">{text}<".encode())
    return packed(files)


def refusal(read, *arguments, **options):
    """The message, and the most memory in use on the way to it."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refused:
            read(*arguments, **options)
        return str(refused.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_fifty_million_columns_are_refused_without_being_split():
    message, peak = refusal(read_table, "wide.csv", COLUMNS, data=b"id" + b"," * 50_000_000)
    assert "wide.csv: a row is longer than the limit" in message
    assert peak < MB


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "id" + "," * 20_000, "more than 16,384 columns"),
        (lambda: "id\n1\n2" + "," * 20_000, "more than 16,384 columns"),
        (lambda: "id\n" + "x" * 40_000, "row 2: id is longer than the limit"),
        (lambda: "id\n" + f'"{"x" * 999}\n",' * 5_000, "row 2: a row is longer than the limit"),
        (
            lambda: "id," + ",".join(f"c{n}" for n in range(9_999)) + "\n1" * 3_000,
            "more than 20,000,000 cells",
        ),
    ],
)
def test_a_table_over_a_limit_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        read_table("list.csv", COLUMNS, data=make().encode())


def test_too_many_cells_are_refused_before_any_is_kept(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 200_000)
    message, peak = refusal(read_table, "list.csv", COLUMNS, data=(b"id" + b",ab" * 99 + b"\n") * 2_100)
    assert "more than 200,000 cells" in message
    assert peak < 6 * MB  # the cells would take 12


def test_a_long_geometry_and_a_far_column_are_read():
    line = "LINESTRING (" + "1 2," * 30_000 + "3 4)"
    assert read_table("a.tsv", COLUMNS, data=f"id\tgeometry\n1\t{line}".encode())["geometry"].item() == line
    table = read_table("a.csv", COLUMNS, data=("id" + "," * 16_000 + "note" + "\n1" * 3_000).encode())
    assert table.shape == (3_000, 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: workbook("<row>" + "<c/>" * 1_000_000 + "</row>"), "too many cells"),
        (lambda: workbook(("<row>" + "<c/>" * 100 + "</row>") * 20_000), "too many cells"),
        (lambda: workbook("".join(f'<row><c r="XFD{n}"/></row>' for n in range(3, 200))), "1,500,000 cells"),
        (lambda: workbook("", "x" * 40 * MB), "too much in them"),
        (lambda: workbook('<row><c t="s"><v>1</v></c></row>' * 300, "x" * MB), "too much in them"),
    ],
)
def test_a_wide_sparse_or_swollen_workbook_is_refused(monkeypatch, make, message):
    monkeypatch.setattr(limits, "CELLS", 1_500_000)
    with pytest.raises(InputError, match=message):
        read_table("list.xlsx", COLUMNS, data=make())


@pytest.mark.parametrize("value", [b"[],", b"{},", b'"ab",'])
def test_json_of_too_many_values_is_refused_unparsed(value):
    message, peak = refusal(parse_json, b"[" + value * 16_000_000 + b"0]", "city.json")
    assert "city.json holds too many values" in message
    assert peak < MB


@pytest.mark.parametrize(
    "pack", [lambda data: packed({"a.geojson": data}), lambda data: gzip.compress(data, 1)]
)
def test_packed_json_is_refused_before_it_is_all_unpacked(pack):
    import geopandas  # noqa: F401 (so that its import is not counted)

    data = pack(b'\xef\xbb\xbf {"features": [' + b"[]," * 30_000_000 + b"[]]}")
    message, peak = refusal(read_features, "a.zip", data=data)
    assert "holds too many values" in message
    assert peak < 60 * MB


def test_features_that_share_no_attribute_are_refused():
    point = {"type": "Point", "coordinates": [0, 0]}
    features = [{"geometry": point, "properties": {f"key{number}": 1}} for number in range(8_000)]
    with pytest.raises(InputError, match="8,000 different attributes"):
        read_features("a.geojson", data=json.dumps({"features": features}).encode())
