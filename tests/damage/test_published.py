"""Damage lists as utilities publish them."""

import json

import pytest
import shapely
from pyproj import Transformer

from core.base.errors import InputError
from core.city.folder import write_city
from core.cli import main
from core.damage.lists import read_damage
from core.formats.reading import WARNING, Reading
from core.readers.recipe import File
from tests.formats.test_tables import workbook
from tests.readers.files import at, box, feature, geojson, line, point, roads

STREETS, AVENUES = ("W Ash Street", "Beech Rd"), ("1st Avenue", "Second Ave", "Third Ave", "Olive Way")


@pytest.fixture(scope="module")
def city():
    """Two streets of three 200 m blocks, 40 m apart, with mains 1 to 3 under Ash, and 4 to 6 under Beech.

    Avenue roads are a1 to a4, and the main T, of two links, runs north from Beech.
    """
    blocks = [
        line((200 * x, 40 * y), (200 * x + 200, 40 * y), id=f"r{3 * y + x + 1}", name=name)
        for y, name in enumerate(STREETS)
        for x in range(3)
    ]
    for x in range(3):
        blocks[x]["properties"] |= {
            "L_F_ADD": 100 * x + 101,
            "L_T_ADD": 100 * x + 199,
            "R_F_ADD": 0,
            "R_T_ADD": 0,
        }
    avenues = [line((200 * x, 0), (200 * x, 40), id=f"a{x + 1}", name=name) for x, name in enumerate(AVENUES)]
    mains = [
        line((200 * x, 40 * y + 2), (200 * x + 200, 40 * y + 2), asset_id=3 * y + x + 1)
        for y in (0, 1)
        for x in range(3)
    ]
    mains += [line((0, 2), (0, 42), asset_id="W-7"), line((0, 42), (0, 200), (0, 400), asset_id="T")]
    mains += [line((0, 200), (90, 200), asset_id="W-8"), point(0, 2, kind="plant")]
    return roads([*blocks, *avenues], water=geojson(mains, "mains.geojson")).city


def read(city, source, **options):
    """The ids that a table's text or a list of features gives, and all that was said."""
    file = (
        source
        if isinstance(source, File)
        else File("a.csv", source.encode())
        if isinstance(source, str)
        else geojson(source)
    )
    damage = read_damage(city, file.path, data=file.data, notes=(notes := []), **options)
    return " ".join(repair.id for repair in damage), "\n".join(notes)


def xy(x, y):
    return "{},{}".format(*at(x, y))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{title},Cause\n3,Washout\n5,Roots"
            for title in ("FACILITYID", "Asset #", "WATMAINID", "Pipe No.", "ASSETNUM")
        ),
        "ID,EntityUid\n1,3\n2,5",
        "ID,Main ID\n6,3\n4,5",
        "OBJECTID,Break No,ROADSEGMENTID,ASSETID,HOUR_IMPACTED\n1,2,77,3,4-8 hours\n2,4,78,5,",
        "Main breaks,\n\nGIS thing,Diameter\n3,6\n5,4",
        f"ID,Type,Longitude,Latitude,Break date\n1,Circular,{xy(410, 0)},2030-01-02\n2,Joint,{xy(300, 44)},",
        f"ID,Asset type,POINT_X,POINT_Y\n4,Water Main,{xy(410, 0)}\n1,Water Main,{xy(300, 44)}",
        'Leak,Location\nA,"({1}, {0})"\nB,"12 Elm St\n({3}, {2})"'.format(*at(410, 0), *at(300, 44)),
        "layer,the_geom\nwater,POINT ({} {})\nwater,POINT({} {})".format(*at(410, 0), *at(300, 44)),
        "ID,Break address\n1,350 Ash St\n2,Beech Road between 2nd and 3rd",
        f"layer,id,lon,lat\nwater,3,0,0\nwater,,{xy(300, 44)}",
    ],
)
def test_the_asset_is_found_whatever_the_headings(city, text):
    assert read(city, text)[0] == "3 5"


def test_it_says_what_it_took_and_left_and_a_choice_overrules_it(city):
    text = "Break No,Asset ID,Other,Cause\n1,3,4,Roots\n"
    assert "id from 'Asset ID'. Left unread: 'Break No', 'Other', 'Cause'." in read(city, text)[1]
    assert read(city, text, reading=Reading({"id": "other"}))[0] == "4"
    with pytest.raises(InputError, match="no column 'Othr' to read id from"):
        read(city, text, reading=Reading({"id": "Othr"}))
    with pytest.raises(InputError, match="'colour', which is not read"):
        read(city, text, reading=Reading({"colour": "Other"}))


@pytest.mark.parametrize("text", ["OBJECTID,Cause\n1,a\n2,b", "Break No,Size\n3,6\n5,4", "A,B\n3,6\n5,4"])
def test_numbers_that_may_be_ids_by_chance_are_asked_about(city, text):
    with pytest.raises(InputError, match="--column id=HEADING"):
        read(city, text)


def test_ids_that_look_like_row_numbers_are_still_read_where_nothing_else_can_be(city):
    assert read(city, "layer,id,hours\nwater,1,5\nwater,2,5") == ("1 2", "")
    assert f"{WARNING}a.csv: 'ID' runs 1, 2, 3" in read(city, "ID,Cause\n1,Roots\n2,Roots")[1]
    assert read(city, f"id,lon,lat\n1,{xy(100, 0)}\n2,{xy(300, 0)}")[0] == "1 2"
    with pytest.raises(InputError, match="no header row"):
        read(city, "W-7\nW-8\n")


def test_a_feature_s_number_is_not_taken_for_the_pipe_that_happens_to_be_near(city):
    reports = [
        point(20, 40, layer="water", OBJECTID=1) | {"id": 1},
        point(410, 2, layer="water", OBJECTID=2) | {"id": 2},
    ]
    assert read(city, reports)[0] == "4 3"
    assert read(city, [point(5, 3, layer="water", id=1) | {"id": "W-7"}])[0] == "W-7"
    assert read(city, [feature("Point", None, {"asset_id": 5}) | {"geometry": None}])[0] == "5"


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Repair Hrs", 30),
        ("Est. hours", "30 h"),
        ("HoursToRepair", 30),
        ("ESTDUR", 30),
        ("Repair time", "30 hrs"),
        ("Work (min)", 1800),
    ],
)
def test_hours_are_read_under_any_heading_that_gives_the_unit(city, title, cell):
    for file in (
        File("a.csv", f"id,{title}\nW-7,{cell}".encode()),
        geojson([point(0, 20, id="W-7", **{title: cell})]),
    ):
        (repair,) = read_damage(city, file.name, data=file.data)
        assert (repair.duration, repair.details.hours) == (3, 30)


def test_a_time_with_no_unit_is_asked_about(city):
    data = b"id,Repair time\nW-7,2"
    with pytest.raises(InputError, match="the unit of 'Repair time' is not known"):
        read_damage(city, "a.csv", data=data)
    assert read_damage(city, "a.csv", data=data, reading=Reading({"days": "Repair time"}))[0].duration == 4


def test_details_for_the_operations_model(city):
    text = "id,not_before_hour,skill,crews_needed,failure,isolate_hours\n3,6.5,big,2,Leak,0\n3,1,,,break,\n5,,,,,"
    first, second = (repair.details for repair in read_damage(city, "a.csv", data=text.encode()))
    assert first[1:] == (6.5, "big", 2, "break", None, 0)
    assert second[1:] == (0, "", 1, "closed", None, None)
    assert "Left unread: 'Failure'" in read(city, "id,Failure\n3,Circular")[1]
    for row, message in (("crews_needed\n3,1.5", "whole number"), ("failure\nr1,leak", "not a water pipe")):
        with pytest.raises(InputError, match=f"row 2: .*{message}"):
            read(city, f"id,{row}")


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (
            "id,Status\n6,Closed\n2,Open\n99,REPAIR COMPLETED\n4,Not repaired\n5,Temp repair done\n3,Cancelled",
            "2 4 5",
        ),
        ("id,WO Status\n6,COMP\n2,INPRG\n3,CLOSE\n4,WAPPR", "2 4"),
        ("id,Stage\n6,Repaired\n2,In progress", "2"),
        ("id,Repaired?\n6,Yes\n2,No\n3,", "2 3"),
        ("id,Date Completed,Est completion date\n6,2030-09-01,2030-09-01\n2,,2030-09-02", "2"),
        ("id,Status\n6,Inspection complete\n2,Valve closed\nr1,Completely closed\n3,Done", "6 2 r1"),
        ("id,State\n6,FL\n2,FL", "6 2"),
        ("id,Status\nr1,Closed\nr2,Closed", "r1 r2"),
        ("id,Status\nr1,Open\nr2,Open", "r1 r2"),
        ("id,Status\nr1,Closed\nr2,Reopened\nr3,Open\nr4,Cleared", "r1"),
        ("id,Date closed\nr1,2030-09-01\nr2,", "r1 r2"),
        ("id,Status\nr1,Closed\n6,Closed\n2,Open", "r1 2"),
        ("id,SR Number,Status\nr1,71,Closed\nr2,72,Open", "r2"),
    ],
)
def test_finished_reports_are_left_out_but_a_closed_road_is_not(city, text, ids):
    found, said = read(city, text)
    assert found == ids
    left = text.count("\n") - len(ids.split())
    assert (f"finished reports that were left out: {left}," in said) == bool(left)


def test_a_doubtful_status_is_asked_about_and_can_be_settled(city):
    text = "id,Status\n6,R\n2,Open"
    assert (
        f"{WARNING}a.csv: rows whose 'Status' is not understood were kept: 1, with 'R'" in read(city, text)[1]
    )
    assert read(city, text, reading=Reading(leave_out={"r": True}))[0] == "2"
    assert f"{WARNING}a.csv: for roads, Closed" in read(city, "id,Status\nr1,Closed\nr2,Open")[1]
    with pytest.raises(InputError, match=r"Every row of a\.csv is marked as finished"):
        read(city, "id,Status\n6,Repaired")
    for reading in (Reading({"status": ""}), Reading(leave_out={"Repaired": False})):
        assert read(city, "id,Status\n6,Repaired", reading=reading)[0] == "6"


@pytest.mark.parametrize(
    ("shape", "ids"),
    [
        (line((0, 0), (600, 0)), "r1 r2 r3"),
        (line((410, 9), (190, -8)), "r2"),
        (line((100, 3), (397, 3), (397, 37), (500, 37)), "r1 r2 a3 r6"),
        (line((290, 38), (300, 38)), "r5"),
        (line((100, -10), (100, 50)), "r1 r4"),
        (line((0, 0), (400, 0), id="r2"), "r1 r2"),
        (box(150, -10, 250, 10), "r1 r2 a2"),
        (box(200, 30, 400, 50, id="r5"), "r5"),
        (box(250, -30, 260, -20), "r2"),
        (feature("MultiPoint", [at(100, 0), at(500, 40)], {}), "r1 r6"),
    ],
)
def test_a_line_or_an_area_hits_what_it_covers_and_not_what_it_touches(city, shape, ids):
    assert read(city, [shape], layer="road")[0] == ids


def test_a_closure_in_a_table_as_wkt_or_as_two_ends(city):
    assert read(city, f'WKT\n"{shapely.LineString([at(0, 0), at(400, 0)])}"', layer="road")[0] == "r1 r2"
    assert (
        read(city, f"start_lon,start_lat,end_lon,end_lat\n{xy(0, 0)},{xy(400, 0)}", layer="road")[0]
        == "r1 r2"
    )


def test_a_main_that_was_split_answers_to_its_id(city):
    ids, said = read(city, "id\nt")
    assert (ids, "in several links" in said) == ("T_1 T_2", True)
    assert read(city, [line((0, 42), (0, 400), asset_id="T")])[0] == "T_1 T_2"
    assert read(city, [point(0, 300, asset_id="T")])[0] == "T_2"


@pytest.mark.parametrize(
    ("address", "layer", "ids", "doubt"),
    [
        ("West Ash St between First Ave and Third Avenue", "road", "r1 r2", ""),
        ("ash (2nd to olive)", "road", "r2 r3", ""),
        ("250 W ASH ST, Tampa, FL 33602", "road", "r2", ""),
        ("300 block of Ash Street", "water", "3", ""),
        ("420 Ash Street", "water", "3", "in no range"),
        ("BEECH RD from 3RD AVE to OLIVE WAY", "water", "6", ""),
        ("Beech Rd & Olive Way", "water", "6", ""),
        ("Beech Rd at Second Ave", "road", "r4", "any of 2 links"),
        ("Ash St between 1st and 3rd", "water", "2", "any of 2 links"),
        ("Beeech Rd / 1st Ave", "road", "r4", "taken as Beech Rd"),
        ("Olive Way", "road", "a4", ""),
    ],
)
def test_a_report_is_placed_by_its_street_and_the_doubtful_are_listed(city, address, layer, ids, doubt):
    found, said = read(city, f'Location\n"{address}"', layer=layer)
    assert found == ids
    assert ("check row 2" in said, doubt in said) == (bool(doubt), True)


def test_an_address_in_several_columns(city):
    text = "Civic Number,Street,Cross Street 1,Cross Street 2\n150,Ash St,,\n,Beech Rd,2nd Ave,3rd Ave"
    assert read(city, text, layer="water")[0] == "1 5"


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("Ash St", "needs a cross street"),
        ("12 Beech Rd", "no house numbers"),
        ("900 Ash St", "301 to 399"),
        ("150 E Ash St", "only W Ash Street"),
        ("Ash St & 9th Ave", "no street '9th ave'"),
        ("Ash St & Beech Rd", "do not meet"),
    ],
)
def test_an_address_that_cannot_be_placed_says_why(city, address, message):
    with pytest.raises(InputError, match=f"row 2: .*{message}"):
        read(city, f"Address\n{address}", layer="road")


def test_projected_coordinates_need_their_system_unless_it_is_web_mercator(city):
    def table(crs):
        return "X,Y\n{:.1f},{:.1f}".format(
            *Transformer.from_crs(4326, crs, always_xy=True).transform(*at(500, 2))
        )

    with pytest.raises(InputError, match="--damage-crs"):
        read(city, table(2237), layer="water")
    assert (
        read(city, table(2237), layer="water", crs="EPSG:2237")[0]
        == read(city, table(3857), layer="water")[0]
        == "3"
    )


def test_degrees_to_three_places_are_not_taken_for_thousands(city):
    assert read(city, "lon;lat\n-82,459;27,950", layer="water")[0] == "1"


def test_bad_rows_are_skipped_on_request_and_listed(city, tmp_path, capsys):
    rows = [
        "hours,lon,lat,Ref",
        f"5,{xy(500, 2)},",
        "5,0,0,",
        f"soon,{xy(100, 2)},",
        "5,,,",
        "1,2,3,4,5",
        f",{xy(300, 42)},",
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    write_city(city, tmp_path / "city")
    command = ["plan", str(tmp_path / "city"), "--damage", str(tmp_path / "a.csv"), "--damage-layer", "water"]
    command += ["--time-limit", "0", "--out", str(tmp_path / "plan")]
    assert main(command) == 2
    assert "--skip-bad-rows" in capsys.readouterr().err
    assert main([*command, "--skip-bad-rows"]) == 0
    said = capsys.readouterr().err
    assert [row for row in range(2, 8) if f"Left out: a.csv, row {row}:" in said] == [3, 4, 5, 6]
    assert [repair.id for repair in read_damage(city, tmp_path / "plan" / "damage.csv")] == ["3", "5"]
    assert {repair.id for repair in read_damage(city, tmp_path / "plan" / "schedule.csv")} == {"3", "5"}
    with pytest.raises(InputError, match="row 2"):
        read(city, "id\nnone such", reading=Reading(skip_bad_rows=True))


@pytest.mark.parametrize(
    "sign",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 9},
        {"links": [{"rel": "next", "href": "page2"}]},
    ],
)
def test_a_partial_download_is_warned_of(city, sign):
    data = json.dumps({"features": [point(500, 2, layer="water")], **sign}).encode()
    assert read(city, File("a.geojson", data))[1].startswith(
        f"{WARNING}a.geojson says that it holds only part"
    )
    with pytest.warns(UserWarning, match="only part"):
        read_damage(city, "a.geojson", data=data)


def test_a_table_that_says_it_was_cut_short_is_warned_of(city):
    ids, said = read(city, "id,hours\n3,5\nShowing 1 of 40 rows")
    assert (ids, "only part of the data" in said) == ("3", True)
    assert read(city, "id,hours\n3,5\nShowing 1 of 1 rows") == ("3", "")


def test_a_sheet_can_be_named(city):
    data = workbook([["Main ID"], [3]], May=[["Main ID"], [5]], About=[["Status"], ["Draft"]])
    with pytest.raises(InputError, match=r"several sheets.*a\.xlsx#"):
        read(city, File("a.xlsx", data))
    assert read(city, File("a.xlsx#may", data))[0] == "5"
