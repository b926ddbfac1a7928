"""Rosters as people save them, and rosters that cannot do the work."""

import io
from dataclasses import replace
from datetime import datetime, time

import openpyxl
import pytest

from core import InputError, Settings, make_plan
from core.base.crew import Crew, shift_text
from core.operations.roster import default_roster
from core.operations.roster_file import read_roster, roster_from_table, roster_table, roster_template
from tests.town import damage, town

START = datetime.fromisoformat("2030-09-01 06:00")


def read(text, **options):
    return read_roster(
        town(), "crews.csv", data=text if isinstance(text, bytes) else text.encode(), **options
    )


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *(
            (text, "06:00-18:00")
            for text in ("6am-6pm", "0600-1800", "6:00 AM – 6:00 P.M.", "6-18", "06h00 to 18h00")
        ),
        *((text, "22:00-06:00") for text in ("10pm-6am", "2200-0600", "22-6", "22:00:00-06:00:00")),
        *((text, "") for text in ("", "24/7", "00:00-24:00", "Round the clock")),
        ("noon-midnight", "12:00-00:00"),
        ("7.30-15.30", "07:30-15:30"),
        ("07:00-03:00", "07:00-03:00"),
    ],
)
def test_a_shift_is_read_however_it_is_written(text, meant):
    assert shift_text(text) == meant


@pytest.mark.parametrize(
    "text", ["7-3", "7-7", "1-9pm", "days", "06:00", "25:00-03:00", "6:75-9", "13pm-2am", "Jun-18"]
)
def test_a_shift_that_is_unclear_is_refused(text):
    with pytest.raises(InputError, match="shift is"):
        shift_text(text)


@pytest.mark.parametrize(
    "dates",
    ["9/3/2030 6:00;9/5/2030", "03.09.2030 06:00;05.09.2030", "2030-09-03T06:00;2030-09-05", "48 h;114"],
)
def test_dates_count_from_the_event_and_a_bare_date_is_worked_to_its_end(dates):
    (crew,) = read(
        f"Crew Name;Utility;Arrives;Leaves;Skills\nAid 1;Roads;{dates};bridge, weld\n", start=START
    )
    assert crew == Crew("Aid 1", "road", ("bridge", "weld"), "", 48, 114)


def test_a_cost_may_have_its_currency():
    rows = 'crew,layer,rate\nA,water,"$1,250.50"\nB,water,95 €/h\nC,road,\nD,road,12.5\n'
    assert [crew.cost_per_hour for crew in read(rows)] == [1250.5, 95, None, 12.5]


def test_a_workbook_with_real_dates_and_times_is_read():
    book = openpyxl.Workbook()
    book.active.append(["crew", "layer", "shift start", "shift end", "from", "phone"])
    book.active.append(
        [7, "Water", time(18), time(6), datetime.fromisoformat("2030-09-02 18:00"), 8135550100]
    )
    book.save(file := io.BytesIO())
    assert read(file.getvalue(), start=START) == (
        Crew("7", "water", (), "18:00-06:00", 36, contact="8135550100"),
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,gas,,,,", "row 3: layer is 'gas'; write one of water, road"),
        ("A,road,,,,", "row 3: 'A' is in row 2 too"),
        ("B,road,2030-09-03,,,", "from_hour is a date, but the event has none"),
        ("B,road,soon,,,", "from_hour is 'soon'"),
        ("B,road,30,20,,", "leaves at hour 20, but comes only at hour 30"),
        ("B,road,,,-82.5,", "needs both lon and lat"),
        ("B,road,,,28,-82.5", "not swapped"),
    ],
)
def test_a_bad_row_is_named_with_its_cure(row, message):
    with pytest.raises(InputError, match=message):
        read(f"crew,layer,from_hour,until_hour,lon,lat\nA,water,,,,\n{row}\n")


def test_the_default_roster_can_do_the_work_and_survives_a_file_and_a_table():
    repairs = [one.with_details(skill="weld", crews_needed=2) for one in damage(p1=1, p2=1, r2=1)]
    roster = default_roster(town(), repairs, Settings(crews=3))
    assert [crew.shift for crew in roster[:3]] == ["06:00-18:00", "06:00-18:00", "18:00-06:00"]
    assert read(roster_template(town(), repairs, Settings(crews=3))) == roster
    assert roster_from_table(town(), roster_table(roster).reindex(range(7))) == roster
    assert (
        len(make_plan(town(), repairs, Settings(model="operations", roster=roster, time_limit=0)).tasks) == 6
    )


DAY, NIGHT = Crew("Day", "water", shift="06:00-18:00"), Crew("Night", "water", ("weld",), "18:00-06:00")


@pytest.mark.parametrize(
    ("roster", "details", "message"),
    [
        ([Crew("R", "road")], {}, "water link p1.* needs a water crew, and there is none. Add one"),
        (
            [DAY, NIGHT],
            {"skill": "welds"},
            "p2 needs the skill 'welds', which no water crew has. Did you mean 'weld'",
        ),
        ([DAY], {"crews_needed": 2}, "p2 needs 2 water crews at once, and the roster has only 1. Add 1"),
        ([DAY, NIGHT], {"crews_needed": 2}, "p2 needs 2 .* no 2 of them share a shift"),
        (
            [replace(DAY, until_hour=40)],
            {},
            r"finishes water link p\d by hour 40, when the last crew .* later until_hour",
        ),
        ([DAY, replace(NIGHT, until_hour=40)], {"skill": "weld", "not_before_hour": 30}, "p2 by hour 40"),
        ([Crew("G", "gas")], {}, "crews on the roster for 'gas'"),
    ],
)
def test_a_roster_that_cannot_do_the_work_names_the_repair_and_the_cure(roster, details, message):
    first, second = damage(p1=1, p2=1)
    with pytest.raises(InputError, match=message):
        make_plan(
            town(), (first, second.with_details(**details)), Settings(model="operations", roster=roster)
        )


def test_a_skilled_crew_that_leaves_does_its_own_work_first():
    *others, last = damage(p1=1, p2=1, p3=1)
    roster = [DAY, Crew("Aid", "water", ("weld",), until_hour=13)]
    settings = Settings(model="operations", roster=roster, time_limit=0)
    plan = make_plan(town(), (*others, last.with_details(skill="weld")), settings)
    assert (plan.crew, plan.finish_hours[2]) == (("Day", "Day", "Aid"), 12)
