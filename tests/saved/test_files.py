import csv
import io
import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from core.base.clock import parse_start
from core.base.files import MANIFEST
from core.base.settings import Settings
from core.city.folder import write_city
from core.formats.spreadsheets import excel_bytes
from core.planner import make_plan, random_damage
from core.saved.exports import geojson, schedule_csv, workbook
from core.saved.folder import plan_files, write_plan
from tests.cities import grid_city
from tests.town import ONE_CREW, scheduled, town, usual_plan

START = parse_start("2030-09-01 06:00")


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize(
    "options", [{"method": "central"}, {"access": True}, {"local_work": 2}, {"method": "independent"}]
)
def test_the_outside_checker_accepts_the_folder(options, check_plan, tmp_path):
    city, settings = grid_city(5), Settings(crews=2, disruption=20, time_limit=0, horizon=12, **options)
    plan = make_plan(city, random_damage(city, settings), settings)
    write_city(city, tmp_path / "city")
    write_plan(plan, tmp_path / "plan", START)
    faults, lost = check_plan(tmp_path / "city", tmp_path / "plan")
    assert faults == []
    assert lost == pytest.approx(plan.lost, abs=1e-3)


def test_the_schedule_has_what_a_foreman_needs():
    rows = {row["id"]: row for row in rows_of(schedule_csv(usual_plan(), START))}
    assert list(rows) == ["p1", "p2", "r2", "p3"]
    wanted = {
        "crew": "road-1",
        "place": "Beech St at Ash St",
        "lon": "-82.485",
        "lat": "28.0",
        "start_time": "2030-09-02 18:00",
        "finish_time": "2030-09-03 18:00",
        "waits_for": "the repair beneath it: water link p2",
    }
    assert {name: rows["r2"][name] for name in wanted} == wanted


def test_the_workbook_has_a_sheet_for_each_crew():
    book = openpyxl.load_workbook(io.BytesIO(workbook(usual_plan(), START)))
    assert (book.sheetnames[0], book.sheetnames[-2:]) == ("Schedule", ["road-1", "water-1"])
    header, *rows = book["water-1"].values
    assert [row[header.index("id")] for row in rows] == ["p1", "p2", "p3"]
    assert rows[1][header.index("start_time")] == parse_start("2030-09-01 18:00")


def test_any_name_makes_a_legal_sheet():
    names = ["local-road:" + "9" * 40, "LOCAL-road/" + "9" * 40, "[]"]
    book = openpyxl.load_workbook(io.BytesIO(excel_bytes(dict.fromkeys(names, pd.DataFrame({"a": [1]})))))
    assert len({name.lower() for name in book.sheetnames}) == 3
    assert max(map(len, book.sheetnames)) <= 31


def test_a_gis_opens_the_geojson(tmp_path):
    import geopandas

    (tmp_path / "plan.geojson").write_bytes(geojson(usual_plan(), START))
    features = geopandas.read_file(tmp_path / "plan.geojson").set_index("id")
    assert features.crs.to_epsg() == 4326
    assert features.loc["r2", "geometry"].bounds == pytest.approx((-82.49, 28, -82.48, 28))
    assert features.loc["r2", "start"] == 3


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "{=1+1}", 'Peña, "la"\nalta'])
def test_names_stay_text(name):
    city = town(streets=(name,) * 3, pipes=("007", "p2", "=2+2"), name=name)
    plan = scheduled({"007": (0, 1), "=2+2": (1, 1), "r1": (0, 1)}, city=city)
    rows = rows_of(schedule_csv(plan))
    assert [row["id"] for row in rows] == ["r1", "007", "'=2+2"]
    place = f"{name}, 1.53 mi W of General"
    assert rows[0]["place"] == ("'" + place if name[0] in "=+-@" else place)
    assert rows_of(plan_files(plan)["schedule.csv"])[0]["place"] == rows[0]["place"]
    book = openpyxl.load_workbook(io.BytesIO(workbook(plan)))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert [cell.value for cell in cells if cell.data_type == "f"] == []
    assert {place, "007", "=2+2"} <= {cell.value for cell in cells}
    assert json.loads(geojson(plan))["features"][0]["properties"]["place"] == place


def test_no_damage_gives_files_with_headers_only():
    files = plan_files(make_plan(town(), (), ONE_CREW), START)
    assert rows_of(files["schedule.csv"]) == []
    assert files["schedule.csv"].startswith(b"layer,type,id,crew,start,finish,coalition,rank,")
    assert json.loads(files["summary.json"])["lost"] == 0


def test_a_city_of_one_layer_and_no_people_is_written():
    city = town()
    nodes, links = (table[table["layer"] == "water"] for table in (city.nodes, city.links))
    city = replace(city, nodes=nodes.drop(columns="population"), links=links, dependencies=None)
    files = plan_files(scheduled({"p1": (0, 1), "p3": (1, 1)}, city=city))
    assert float(rows_of(files["crews.csv"])[0]["drive_km"]) == pytest.approx(0.98, abs=0.01)
    assert {row["people_served"] for row in rows_of(files["service.csv"])} == {""}


def test_writing_again_keeps_other_files_and_drops_old_changes(tmp_path):
    write_plan(usual_plan(), tmp_path, changes=pd.DataFrame({"id": ["p1"]}))
    (tmp_path / "mine.txt").write_text("keep")
    write_plan(usual_plan(), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {*plan_files(usual_plan()), "mine.txt", MANIFEST}
