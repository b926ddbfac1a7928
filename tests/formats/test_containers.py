"""Geodatabases, KML, Esri JSON, files of several layers, and the encodings of their text."""

import gzip
import json

import geopandas
import pytest
import shapely

from core.base import limits
from core.base.errors import InputError
from core.formats import json_stream
from core.formats.columns import Column
from core.formats.gis import read_features
from core.formats.tables import read_table
from core.formats.text import decode, json_bytes
from core.readers.recipe import File
from tests.readers.files import at, geojson, grid, line, roads, said, zipped


def frame(features):
    return geopandas.GeoDataFrame.from_features(features, 4326)


def packed(folder, **more):
    return zipped(
        {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}
        | more
    )


@pytest.mark.parametrize("name", ["town.gpkg", "town.gdb", "shapefiles"])
def test_a_layer_is_picked_by_its_name_or_can_be_named(tmp_path, name):
    for layer, size in (("Street_Centerlines", 2), ("wMain", 3), ("Proposed_Roads", 4)):
        lines = frame(grid(size)).to_crs(2237)
        if name == "shapefiles":
            lines.to_file(tmp_path / f"{layer}.shp")
        else:
            lines.to_file(tmp_path / name, layer=layer, driver="GPKG" if "gpkg" in name else "OpenFileGDB")
    data = packed(tmp_path)
    built = roads(File("town.zip", data))
    assert len(built.city.links) == 4
    assert built.city.nodes[["lon", "lat"]].min().tolist() == pytest.approx(at(0, 0))
    assert "only 'Street_Centerlines' was read" in said(built)
    assert len(roads(File("town.zip#wmain", data)).city.links) == 12
    with pytest.raises(InputError, match=r"several layers: .*town\.zip#"):
        read_features("town.zip", "lines", data=data)
    with pytest.raises(InputError, match="no layer 'rivers'"):
        read_features("town.zip#rivers", data=data)


def test_a_geodatabase_cannot_carry_another_format_to_gdal(tmp_path):
    (tmp_path / "secret.geojson").write_bytes(geojson(grid()).data)
    vrt = f"<OGRVRTDataSource><OGRVRTLayer name='secret'><SrcDataSource>{tmp_path}/secret.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"  # noqa: E501
    with pytest.raises(InputError, match="is damaged"):
        read_features("a.zip", data=zipped(dict.fromkeys(["a.gdb/a00000001.gdbtable", "a.gdb/x.vrt"], vrt)))


def placemark(name, more=""):
    points = " ".join("{},{},0".format(*at(x, 0)) for x in (0, 100))
    shape = f"<LineString><coordinates>\n{points}\n</coordinates></LineString>"
    return f"<Placemark><name>{name}</name>{more}{shape}</Placemark>"


def kml(body):
    return (
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    )


def test_kml_s_attributes_and_folders():
    data = '<ExtendedData><Data name="lanes"><value>2</value></Data></ExtendedData>'
    table = "<description><![CDATA[<table><tr><td>lanes</td>\n<td>4</td></tr></table>]]></description>"
    inner = f"<Folder><name>In</name>{placemark('Añil', table)}</Folder>"
    kmz = zipped(
        {"doc.kml": kml(f"<Folder><name>Out</name>{placemark('Ash', data)}{inner}</Folder>"), "icon.png": "x"}
    )
    found = read_features("a.kmz", "lines", data=kmz)
    assert found[["name", "lanes", "folder"]].to_numpy().tolist() == [
        ["Ash", "2", "Out"],
        ["Añil", "4", "In"],
    ]
    assert found.total_bounds.tolist() == [*at(0, 0), *at(100, 0)]
    assert read_features("a.kmz#In", data=kmz)["name"].tolist() == ["Añil"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (kml("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"), "never fetched"),
        (kml(placemark("A") + "<NetworkLink/>"), "only part of the data"),
        ('<!DOCTYPE kml [<!ENTITY e SYSTEM "other.kml">]><kml>&e;</kml>', "XML entities"),
        (kml(placemark("A").replace(",0", ",0 x")), "placemark 1: its coordinates"),
        ('{"error": {"code": 499, "message": "Token Required"}}', "Token Required"),
    ],
)
def test_what_cannot_be_read_whole_is_refused_if_nobody_can_be_warned(text, message):
    with pytest.raises(InputError, match=message):
        read_features("a.kml", data=text.encode())


def test_esri_json_with_its_system_its_coded_values_and_a_hole():
    rings = [
        shapely.get_coordinates(shapely.box(0, 0, 900, 900)),
        shapely.get_coordinates(shapely.box(300, 300, 600, 600)),
    ]
    shapes = [
        {"x": 900, "y": 0},
        {"paths": [[[0, 0, 5, None], [900, 0, 5, None]]]},
        {"rings": [own.tolist() for own in rings]},
    ]
    content = {
        "spatialReference": {"wkid": 102100},
        "fields": [{"name": "STATUS", "domain": {"codedValues": [{"code": 1, "name": "Active"}]}}],
        "features": [{"attributes": {"STATUS": 1}, "geometry": shape} for shape in shapes],
    }
    found = read_features("a.json", data=json.dumps(content).encode()).to_crs(3857)
    assert found["STATUS"].tolist() == ["Active"] * 3
    assert [found.geometry[1].x, found.length[2], found.area[3]] == pytest.approx([900, 900, 720_000])


def test_an_esri_code_that_is_called_epsg():
    content = json.loads(frame(grid(2)).to_crs("ESRI:102659").to_json())
    content["crs"] = {"type": "name", "properties": {"name": "EPSG:102659"}}
    assert read_features("a.json", data=json.dumps(content).encode()).total_bounds[:2] == pytest.approx(
        at(0, 0)
    )


@pytest.mark.parametrize(
    ("names", "encoding", "page", "expected"),
    [
        *((["Kōwhai", "Marché"], "utf-8", page, None) for page in ("65001", "UTF8", "", "nonsense")),
        (["Marché", "Café"], "cp1252", "ANSI 1252", None),
        (["Marché", "Añil"], "cp1252", "UTF-8", None),
        (["Marché", "Café"], "cp1252", "", None),
        (["Łódź", "Świt"], "iso8859-2", "88592", None),
        *((["中山路", "解放街"], "gbk", page, None) for page in ("936", "GBK", "")),
        *((["Kōwhai", "abcdefghié"], "utf-8", page, ["Kōwhai", "abcdefghi"]) for page in ("UTF-8", "")),
    ],
)
def test_a_shapefile_s_text(tmp_path, names, encoding, page, expected):
    frame([line((0, 0), (9, 9), name=mark * 10) for mark in "@~"]).to_file(tmp_path / "a.shp")
    table = (tmp_path / "a.dbf").read_bytes()
    for mark, name in zip((b"@", b"~"), names, strict=True):
        table = table.replace(mark * 10, name.encode(encoding)[:10].ljust(10))
    (tmp_path / "a.dbf").write_bytes(table)
    (tmp_path / "a.cpg").write_text(page) if page else (tmp_path / "a.cpg").unlink()
    assert read_features(tmp_path / "a.shp")["name"].tolist() == (expected or names)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", ["水厂", "中山路", "人民医院", "一号泵站", "DN300管", "长江大道 解放街"]),
        ("big5", ["中山路", "忠孝東路", "淨水場"]),
        ("cp932", ["浄水場", "中央通り", "ポンプ"]),
        ("euc_kr", ["세종대로", "정수장", "강남구"]),
        ("cp1251", ["улица Ленина", "НАСОСНАЯ СТАНЦИЯ"]),
        ("cp1252", ["ESTAÇÃO", "Größe", "Conceição"]),
    ],
)
def test_one_name_is_enough_to_tell_an_east_asian_page(encoding, words):
    assert [decode(f"id,name\n1,{word}\n".encode(encoding))[10:-1] for word in words] == words


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_geojson_too_large_to_parse_whole_is_read_a_feature_at_a_time(monkeypatch, pack):
    features = [line(*((x, y) for x in range(30)), name=f"é{y}", tags=[1]) for y in range(400)]
    content = {"type": "FeatureCollection", "features": features, "totalFeatures": 12345}
    data, notes = json.dumps(content, separators=(",", ":")).encode(), []
    whole = read_features("a.geojson", data=data, notes=[])
    monkeypatch.setattr(limits, "JSON_MEMORY_BYTES", json_bytes(data) // 2)
    monkeypatch.setattr(json_stream, "WINDOW", 1_000)
    assert read_features("a.geojson", data=pack(data), notes=notes).equals(whole)
    assert "400 of 12,345 features" in notes[0]
    with pytest.raises(InputError, match="cut short"):
        read_features("a.geojson", data=pack(data[:-900]))
    for value in (b"[],", b"[1],"):
        swollen = b'{"type":"FeatureCollection","features":[{"properties":{"a":[' + value * 60_000 + b"0]}}]}"
        with pytest.raises(InputError, match="too many values"):
            read_features("a.geojson", data=pack(swollen))


def test_any_table_takes_usual_headings_and_says_what_it_left():
    columns = [Column("id", str, None, ""), Column("hours", float, None, ""), Column("skill", str, "", "")]
    table = read_table("a.csv", columns, data=b"Asset Number,Est. Hrs,Trade\n007,5,x", notes=(notes := []))
    assert table[["id", "hours"]].to_numpy().tolist() == [["007", 5]]
    assert notes == [
        "a.csv: Columns read: id from 'Asset Number', hours from 'Est. Hrs'. Left unread: 'Trade'."
    ]
