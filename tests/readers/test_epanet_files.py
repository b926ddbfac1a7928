"""Files as people save them, faulty files, and files that name other files."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.base import limits
from core.base.errors import InputError
from core.epanet import engine, process
from core.epanet.inp import parse, to_text
from core.readers.epanet import read_epanet
from tests.epanet.models import LPS, break_epanet, model, read


def assert_same(text, clean=None):
    for found, wanted in zip(read(text)[:2], read(clean or model())[:2], strict=True):
        pd.testing.assert_frame_equal(found, wanted)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Depósito", "cp1252"),  # WNTR 245
        ("Depósito", "utf-8-sig"),
        ("Depósito", "utf-16"),
        ("第一自来水厂的清水池", "gb18030"),  # WNTR 341
        ("第一自来水厂的清水池", "utf-8"),
    ],
)
def test_accents_and_chinese_labels(name, encoding):
    text = model(title=[name], labels=[f'1 2 "{name}"']).replace("R ", f"{name} ")
    nodes, links, _, _ = read(text.encode(encoding))
    assert nodes.kind[name] == "reservoir"
    assert links.flow["main"] == pytest.approx(15 * LPS, rel=1e-3)


def test_a_vendors_sections_and_options_are_skipped():  # WNTR 154
    text = model(
        vendor_zones=["north 1 2"], options=["Turbo yes", "Quality Cloro mg/l"], backdrop=["UNITS Ninguno"]
    )
    assert_same(text)
    assert "skipped: VENDOR_ZONES" in read(text)[2]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", "\t").replace("\n", "\t ;a remark\n\n"),
        lambda text: text.replace("[PIPES]", " [Pipes] "),
        lambda text: "".join("[" + section for section in reversed(text.split("[")[1:])),
        lambda text: text + "[END]\n[PIPES]\nleft over",
    ],
)
def test_layout_does_not_matter(change):
    assert_same(change(model()))


def test_ids_stay_text():
    long = "a-name-well-over-the-31-characters-that-epanet-holds"
    junctions = ["007 0 1", "7 0 1", "NA 0 1", '"Oak St" 0 1', f"{long} 0 1"]
    pipes = [f"p{at} A {row[:-4]} 10 100 100" for at, row in enumerate(junctions)]
    nodes, links, _, _ = read(model(junctions=junctions, pipes=pipes))
    assert list(nodes.index[3:8]) == ["007", "7", "NA", "Oak St", long]
    assert links.flow["main"] == pytest.approx(20 * LPS, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pipes": ["tie B C 800"]}, r"line 11, \[PIPES\].*too short. Add: diameter, roughness"),  # WNTR 54
        ({"pipes": ["tie B C 8,5 100 100"]}, r"line 11, \[PIPES\]: the length is '8,5'"),
        ({"pipes": ["tie B C nan 100 100"]}, "the length is 'nan'"),
        ({"pipes": ["tie B C 80 -100 100"]}, r"line 11, \[PIPES\]"),
        ({"pipes": ["tie B Z 80 100 100"]}, "line 11.*no node 'Z'"),
        ({"pipes": ["left B C 80 100 100"]}, "line 9.*also on line 11"),
        ({"junctions": ["D 0 1 weekday"]}, "line 5.*no pattern 'weekday'"),
        ({"junctions": ["D 0 much"]}, "line 5.*the demand is 'much'"),
        ({"pumps": ["P A B HEAD absent"]}, r"\[PUMPS\].*absent"),
        ({"valves": ["V B C 100 XYZ 5"]}, r"\[VALVES\]"),
        ({"status": ["left ajar"]}, "OPEN, CLOSED or a setting"),
        ({"times": ["Duration soon"]}, "not a time"),
        ({"OPTIONS": ["Units buckets"]}, "Use one of CFS"),
        ({"RESERVOIRS": [], "junctions": ["R 0 0"]}, "no source of water"),
        ({"PIPES": []}, "has no pipes"),
    ],
)
def test_a_fault_is_named_with_its_place(changes, message):
    with pytest.raises(InputError, match=f"town.inp.*{message}"):
        read(model(**changes))


@pytest.mark.parametrize("data", [b"", b"layer,id\nwater,1\n", bytes(range(256)) * 9])
def test_other_files_are_refused(data):
    with pytest.raises(InputError, match="Give an EPANET input file"):
        read(data)


def test_a_missing_file_and_the_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="There is no file"):
        read_epanet(tmp_path / "absent.inp")
    monkeypatch.setattr(limits, "NODES", 3)
    with pytest.raises(InputError, match="4 nodes; the limit is 3"):
        read(model())


def test_a_model_cannot_name_files_to_read_or_write(tmp_path, monkeypatch):
    kept, new = tmp_path / "kept", tmp_path / "new"
    kept.write_text("private")
    given_to_epanet, ask = [], process.Worker.ask

    def watched(worker, method, *arguments, **options):
        given_to_epanet.extend(arguments[:1] if method == "open" else ())
        return ask(worker, method, *arguments, **options)

    monkeypatch.setattr(process.Worker, "ask", watched)
    monkeypatch.chdir(tmp_path)
    text = model(
        options=[f"Hydraulics SAVE {new}", f"HYDR USE {kept}", f"Map {new}"],
        report=[f"File {kept}"],
        backdrop=[f"FILE {kept}"],
    )
    assert_same(text)
    assert str(tmp_path) not in "".join([*given_to_epanet, read(text)[3].epanet])
    assert len(given_to_epanet) == 3
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(kept, "private")]


@pytest.mark.parametrize("name", ['"[REPORT]"', '"x [OPTIONS]"', "x" * 1023 + "[REPORT]", "x\0[REPORT]"])
def test_an_id_cannot_start_a_section_for_epanet(name):
    text, _ = engine._plain_text(parse(model(junctions=[f"{name} 0 0"]), "town.inp").sections)
    assert (text.count("[REPORT]"), text.count("[OPTIONS]")) == (1, 1)
    assert max(map(len, text.splitlines())) < 1024  # EPANET would read the rest as a line of its own


@pytest.mark.parametrize(("fault", "note"), [("hang", "did not finish"), ("crash", "stopped")])
def test_epanet_hanging_or_dying_costs_only_the_flows(monkeypatch, tmp_path, fault, note):
    break_epanet(monkeypatch, tmp_path, fault)
    monkeypatch.setattr(process, "TIME_LIMIT_S", 1 if fault == "hang" else 60)
    nodes, links, notes, _ = read(model())
    assert note in notes
    assert links.flow.isna().all()
    assert nodes.demand.sum() == pytest.approx(15 * LPS)


@given(
    st.lists(st.text(st.characters(exclude_categories=["C", "Z"], exclude_characters=';"') | st.just(" ")))
)
@settings(max_examples=50)
def test_the_kept_model_reads_back_the_same(names):
    first = parse(model(junctions=[f'"{name}" 0 1' for name in names]), "town.inp")
    second = parse(to_text(first.sections), "town.inp")
    for section, rows in first.sections.items():
        assert [row.fields for row in second.sections[section]] == [row.fields for row in rows]
