"""Damage lists and tables, as people save them."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.base import limits
from core.base.errors import InputError
from core.damage.lists import damage_template, read_damage
from core.damage.model import Repair
from core.formats.columns import Column
from core.formats.tables import read_table
from core.formats.text import decode
from tests.readers.files import at, epanet, geojson, grid, point, roads

CLEAN = "layer,id,duration\nwater,P1,2\nroad,007,3\nroad,Añil,1\n"
REPAIRS = (
    Repair("water", "link", "P1", 2),
    Repair("road", "link", "007", 3),
    Repair("road", "link", "Añil", 1),
)
COLUMNS = (Column("id", str, None, ""), Column("amount", float, None, ""))


@pytest.fixture(scope="module")
def city():
    streets = grid(2, 300)
    for street, name in zip(streets, ("007", "Añil", "NA", "West"), strict=True):
        street["properties"]["id"] = name
    return roads(streets, water=epanet()).city


def workbook(rows, **others):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for title, own in others.items():
        sheet = book.create_sheet(title, 0)
        for row in own:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman", "cp850")
        ),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        'Survey\n\n Layer ;ID;DURATION;\nWater;P1;2,0;\n;;;\nRoads;="007";3;\nroad;Añil;1;\n'.encode(),
        b"sep=;\n" + CLEAN.replace(",", ";").encode(),
        "Network,Asset ID,Repair hours\nwater,p1,24\nroad,7,30\nroad,AÑIL,5\n".encode(),
        "id,duration\nP1,2\n007,3\nAñil,1\nP1,2\n".encode(),
        workbook(
            [
                ["Survey"],
                [],
                ["Layer", "Id", "Duration"],
                ["water", "P1", 2],
                ["road", 7, 3.0],
                ["road", "Añil", "1"],
            ],
            notes=[["x"]],
        ),
    ],
    ids=lambda data: repr(data[:30]) if data[:2] != b"PK" else "xlsx",
)
def test_a_list_as_people_save_it_reads_like_the_clean_one(city, data):
    assert read_damage(city, "damage.csv", data=data) == REPAIRS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("layer,id\nwater,P1\nwater,P22\n", r"damage.csv, row 3: 'P22' is not a water link.*Nearest: 'P2'"),
        ("layer,id\nroad,P1\n", "is in the layer water"),
        ("layer,id\nwater,A\n", "is a node, not a link"),
        ("layer,id\ngas,P1\n", "no layer 'gas'"),
        ("layer,id,duration\nwater,P1,soon\n", "row 2: duration is 'soon', which is not a number"),
        ("layer,id,duration\nwater,P1,0\n", "Give from 1 to"),
        ("layer,id,duration\nwater,P1,inf\n", "row 2"),
        ("layer,id,duration\nwater,P1,1\nwater,P1,2\n", "takes 2 periods here and 1 in row 2"),
        ("layer;id;duration\nwater;P1;1,000\n", "can be read in two ways"),
        ("layer,id,duration\nwater,P1,1,5\n", "row 2: it has 4 cells"),
        ("layer,id,days\nwater,P1,2\n", "the unit of 'days' is not known"),
        ('layer,id\nwater,"P1\nwater,P2\n', "row 2: a quotation mark"),
        ("water,P1\n", "no header row"),
        ("", "is empty"),
        ("lon,lat\n{},{}\n".format(*at(150, 0)), "near both water and road"),
        (
            "layer,lon,lat\nroad,{},{}\n".format(*at(150, 150)),
            "is 150 m from the point, and the limit is 50 m",
        ),
        ("layer,lat,lon\nroad,{},{}\n".format(*at(150, 0)), "swapped"),
    ],
)
def test_a_fault_names_the_file_the_row_and_the_cause(city, text, message):
    with pytest.raises(InputError, match=message):
        read_damage(city, "damage.csv", data=text.encode())


def test_points_snap_to_the_nearest_link_within_the_distance(city):
    reports, notes = geojson([point(150, 20, layer="water"), point(150, 230, layer="road", duration=4)]), []
    damage = read_damage(city, reports.name, data=reports.data, within_m=80, notes=notes)
    assert [repair.id for repair in damage] == ["P2", "Añil"]
    assert damage[1].duration == 4
    assert "The furthest was 70 m" in notes[0]


def test_the_template_can_be_read_as_it_is(city):
    assert {repair.layer for repair in read_damage(city, "a.csv", data=damage_template(city))} == {
        "water",
        "road",
    }


def test_too_many_repairs_are_refused(city, monkeypatch):
    monkeypatch.setattr(limits, "REPAIRS", 2)
    with pytest.raises(InputError, match="3 repairs; the limit is 2"):
        read_damage(city, "damage.csv", data=CLEAN.encode())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Depósito São João", "cp1252"),
        ("Łódź Świętokrzyska", "cp1250"),
        ("北京市朝阳区供水管网 一号水厂 建国路", "gb18030"),
        ("улица Ленина водопровод насосная станция", "cp1251"),
    ],
)
def test_a_legacy_encoding_is_found_and_told(text, encoding):
    notes = []
    assert decode(f"id,name\n1,{text}\n".encode(encoding), "a.csv", notes) == f"id,name\n1,{text}\n"
    assert "is not UTF-8" in notes[0]


def test_a_stray_byte_does_not_spoil_a_utf8_file():
    assert decode("Depósito,Añil,".encode() + "café".encode("cp1252")) == "Depósito,Añil,café"
    assert decode("José".encode() + "’s Corner".encode("cp1252")) == "José’s Corner"


@settings(max_examples=60)
@given(
    rows=st.lists(
        st.tuples(
            st.text('abZ07ñ ,;"|', min_size=1, max_size=6).map(lambda text: f"n{text}x"),
            st.integers(-(10**8), 10**8).map(lambda cents: cents / 100),
        ),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from([",", ";", "\t", "xlsx"]),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=st.sampled_from([[], [["A title"], []]]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_any_table_survives_any_way_of_saving_it(rows, separator, mark, encoding, above, case):
    start = [*above, [case("id"), case("amount")]]
    if separator == "xlsx":
        data = workbook([*start, *rows])
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(
            [*start, *((a, f"{b:.2f}".replace(".", mark)) for a, b in rows)]
        )
        data = text.getvalue().encode(encoding)
    assert list(read_table("table", COLUMNS, data=data).itertuples(index=False, name=None)) == rows
