from dataclasses import replace

import pytest

from core.base.clock import parse_start
from core.base.errors import InputError
from core.field.edited import score_edited, verdict
from core.saved.exports import field_schedule, schedule_csv, workbook
from tests.town import ONE_CREW, jobs_of, scheduled, town, typed_into, usual_plan

START = parse_start("2030-09-01 06:00")


def edited(plan, event=START, **cells):
    return typed_into(workbook(plan, event), **cells)


def scored(event=START, **cells):
    return score_edited(usual_plan(), "mine.xlsx", edited(usual_plan(), event, **cells), event=event)


def test_an_unchanged_file_says_what_is_read():
    assert "only the Schedule sheet" in verdict(usual_plan(), scored())[0]
    assert scored().notes == usual_plan().notes


@pytest.mark.parametrize(
    ("event", "cells"),
    [
        (START, {"start": 5}),
        (START, {"start": 5, "finish": 6}),
        (START, {"start_time": parse_start("2030-09-03 18:00")}),
        (START, {"start": 5, "start_time": "2030-09-03 18:00"}),
        (None, {"start_time": "Day 3, 12:00"}),
    ],
)
def test_a_repair_is_moved_by_period_or_by_time(event, cells):
    plan = scored(event, p3=cells)
    assert jobs_of(plan)["p3"] == (5, 6, "water-1")
    assert plan.lost == pytest.approx(usual_plan().lost + 2 * 50 / 350)
    assert verdict(usual_plan(), plan)[:2] == [
        "1 repair of 4 changed: 1 later.",
        "Person-days without water: 500, against 450 before.",
    ]


@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %H:%M", "%d/%m/%y %I:%M %p", "%d.%m.%Y %H:%M", "%Y/%m/%d %H:%M", "%d-%b-%y %H:%M"]
)
def test_dates_that_a_spreadsheet_has_respelled(form):
    plan = usual_plan()
    table = field_schedule(plan, START).set_index("id")
    table.loc["p3", "start_time"] = "2030-09-03 18:00"
    table["start_time"] = [parse_start(time).strftime(form) for time in table["start_time"]]
    edit = score_edited(plan, "mine.csv", table.to_csv().encode(), event=START)
    assert (edit.start.tolist(), edit.notes) == ([0, 1, 5, 3], ())


def test_a_file_saved_with_another_event_time_keeps_its_edits():
    plan = usual_plan()
    file = edited(plan, p3={"start_time": "2030-09-03 18:00"})
    edit = score_edited(plan, "mine.xlsx", file, event=parse_start("2030-08-30 06:00"))
    assert edit.start.tolist() == [0, 1, 5, 3]
    assert "counts from an event 2 days later" in edit.notes[0]


def test_what_cannot_be_used_is_told():
    assert "finish was changed in 1 row" in scored(p3={"finish": 9}).notes[0]
    undated = score_edited(usual_plan(), "mine.xlsx", edited(usual_plan()))
    assert "start_time is not used in 4 rows" in undated.notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"p3": {"start": 2}}, "(?s)breaks the plan's rules.*water-1"),
        ({"r2": {"start": 0}}, "(?s)breaks the plan's rules.*p2"),
        ({"p3": {"crew": "Water 2"}}, "(?s)breaks the plan's rules.*water-2"),
        ({"p3": {"start": 2.5}}, "row 5: start is 2.5"),
        ({"p3": {"start_time": "after lunch"}}, "row 5: start_time is 'after lunch'"),
        ({"p3": {"id": "p1"}}, "row 5: water link p1 is in row 2 too"),
        ({"p3": {"start_time": "2030-09-03 09:00"}}, "such as 2030-09-03 06:00 or 2030-09-03 18:00"),
        ({"p3": {"start": 7, "start_time": "2030-09-03 18:00"}}, "Make them agree"),
    ],
)
def test_faults_are_named(cells, message):
    with pytest.raises(InputError, match=message):
        scored(**cells)


def test_a_deleted_row_is_missed():
    rows = schedule_csv(usual_plan()).splitlines()
    with pytest.raises(InputError, match="water link p3 is missing"):
        score_edited(usual_plan(), "mine.csv", b"\n".join(rows[:-1]))


def test_a_csv_that_excel_saved_is_read():
    plan = scheduled({"007": (0, 1), "=2+2": (1, 1)}, city=town(pipes=("007", "p2", "=2+2")))
    text = "Layer;ID;Crew;Start\r\nwater;7;Water 1;1,0\r\nwater;'=2+2;1;0\r\n;;;\r\n"
    assert score_edited(plan, "mine.csv", text.encode("utf-16")).start.tolist() == [1, 0]


def test_ranks_bind_unless_they_are_waived():
    plan = scheduled({"p1": (0, 1), "p2": (1, 1)}, replace(ONE_CREW, method="coalition", betweenness=1))
    plan = replace(plan, lost_bound=plan.lost, status="optimal")
    swapped = edited(plan, p1={"start": 1}, p2={"start": 0})
    with pytest.raises(InputError, match="rank"):
        score_edited(plan, "mine.xlsx", swapped, event=START)
    free = score_edited(plan, "mine.xlsx", swapped, event=START, ranks=False)
    assert (free.settings.method, free.lost_bound, free.status) == ("central", None, "feasible")
    later = score_edited(plan, "mine.xlsx", edited(plan, p2={"start": 2}), event=START)
    assert (later.lost_bound, later.status) == (plan.lost, "feasible")
