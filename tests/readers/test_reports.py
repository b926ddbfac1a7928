"""A city's name and report stay with it."""

import textwrap

import pytest

from core.city.folder import city_zip, write_city
from core.city.inspection import inspect, report_notes
from core.cli import main
from core.readers.build import build_city
from core.readers.load import open_city
from core.readers.recipe import Recipe
from tests.readers.files import POWER_LINKS, POWER_NODES, geojson, grid


@pytest.fixture(scope="module")
def built():
    return build_city(Recipe(name="São Tomé", roads=geojson(grid()), people=1234, synthetic_water=False))


def test_a_downloaded_city_opens_with_its_name_and_report(built):
    opened = open_city("download (1).zip", city_zip(built.city, built.text()))
    assert (opened.city.name, opened.topics, opened.text()) == ("São Tomé", built.topics, built.text())
    assert "1,234 people" in opened.topics["People"][0]


def test_export_and_add_to_keep_them(built, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "saved.zip").write_bytes(city_zip(built.city, built.text()))
    assert main(["city", "export", "saved.zip", "--out", "copy"]) == 0
    assert (tmp_path / "copy" / "report.txt").read_text("utf-8") == built.text()

    (tmp_path / "n.csv").write_text(POWER_NODES)
    (tmp_path / "l.csv").write_text(POWER_LINKS)
    assert (
        main(["city", "build", "--add-to", "copy", "--layer", "power", "n.csv", "l.csv", "--out", "more"])
        == 0
    )
    more = open_city("more")
    assert (more.city.name, more.notes["Roads"]) == ("São Tomé", built.notes["Roads"])


def test_counts_and_warnings_follow_edited_tables(built, tmp_path):
    write_city(
        built.city, tmp_path / "city", built.text().replace("\nRoads\n", "\nWarnings\n- Old.\n\nRoads\n")
    )
    assert open_city(tmp_path / "city").text() == built.text()


@pytest.mark.parametrize("start", range(85, 100))
def test_a_note_is_read_back_wherever_its_line_breaks(built, start):
    note = f"{'x' * start} one-way streets, and a - b."
    assert report_notes(inspect(built.city, {"Roads": [note]}).text()) == {"Roads": [note]}
    earlier = textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ", break_long_words=False)
    assert report_notes(f"Name\n\ncounts\n\nRoads\n{earlier}\n".replace("\n", "\r\n")) == {"Roads": [note]}
