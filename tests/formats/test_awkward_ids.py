"""Any id comes back as it was from the files that a plan writes."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core import Settings, load_city, make_plan, read_damage, write_plan
from core.city.folder import write_city
from core.cli import main
from core.damage.durations import repairs_of
from core.formats.columns import Column
from core.formats.fields import Fields
from core.formats.spreadsheets import csv_bytes, excel_bytes, excel_csv
from core.formats.tables import read_table
from tests.cities import grid_city

AWKWARD = [
    "a\x01b", "a_x0001_b", "\x07", "a\rb", "a\nb", "a\r\nb", "a\tb", "x005F_", "a\uffff", "=1", "'=1", "''=1",
    '="7"', "7", "007", "7.0", "<r>a</r>", "<r>a\x01&</r>", "#N/A", "-1", "1e3", "TRUE", "a,b;c", "😀",
]  # fmt: skip
WRITERS = {
    "workbook": lambda table: excel_bytes({"Sheet": table}),
    "plan folder": lambda table: csv_bytes(table, exact=["id"]),
    "download": excel_csv,
}
PIECES = st.sampled_from([*"'=\"-_x\r\n\t\x01\x1b<>&# ", "_x000D_"]) | st.characters(
    min_codepoint=1, codec="utf-8"
)


def read_back(writer, ids):
    data = WRITERS[writer](pd.DataFrame({"id": ids, "layer": "water"}))
    return read_table("file", [Column("id", str, None, "")], data=data)["id"].tolist()


@pytest.mark.parametrize("writer", WRITERS)
def test_awkward_ids_are_read_back(writer):
    assert read_back(writer, AWKWARD) == AWKWARD


@pytest.mark.parametrize("writer", WRITERS)
@given(
    ids=st.lists(st.lists(PIECES, max_size=6).map(lambda parts: "".join(parts).strip() or "a"), min_size=9)
)
def test_any_ids_are_read_back(writer, ids):
    assert read_back(writer, ids) == ids


def test_a_plan_with_awkward_ids_is_scored_from_its_own_files(tmp_path, capsys):
    grid = grid_city(4)
    links = grid.links.assign(id=[*AWKWARD, *grid.links["id"][len(AWKWARD) :]])
    write_city(replace(grid, links=links, dependencies=None), tmp_path / "city")
    city = load_city(tmp_path / "city")
    damage = repairs_of(city, range(len(AWKWARD)))
    assert [repair.id for repair in damage] == AWKWARD
    write_plan(make_plan(city, damage, Settings(time_limit=0)), plan := tmp_path / "plan")
    assert read_damage(city, plan / "damage.csv") == damage
    for name in ("schedule.xlsx", "schedule.csv"):
        assert main(["score", str(plan), str(plan / name)]) == 0
        assert "the same as the plan" in capsys.readouterr().out


def test_a_gis_id_that_no_table_could_hold_is_mended():
    ids = Fields(pd.DataFrame({"id": ["a\x00b", "a\ud800", "c\x00"]}, dtype=object)).texts("id")
    assert ids.tolist() == ["a\ufffdb", "a\ufffd", "c"]
