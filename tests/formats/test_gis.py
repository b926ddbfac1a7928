"""GIS files as agencies publish them, and those that must be refused."""

import gzip
import json
import sqlite3
from contextlib import closing

import geopandas
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from core.base import limits
from core.base.errors import InputError
from core.formats.gis import read_features
from core.readers.load import open_city
from core.readers.recipe import File
from tests.readers.files import at, box, geojson, grid, line, roads, said, zipped

FEET = "EPSG:2237"


@pytest.fixture(scope="module")
def streets():
    features = grid()
    features[0]["properties"]["name"] = "Calle Añil"
    return geopandas.GeoDataFrame.from_features(features, "EPSG:4326")


@pytest.fixture(scope="module")
def parts(streets, tmp_path_factory):
    """A shapefile in state plane feet, by suffix."""
    folder = tmp_path_factory.mktemp("shapefile")
    streets.to_crs(FEET).to_file(folder / "roads.shp")
    return {path.suffix: path.read_bytes() for path in folder.iterdir()}


def check(features, streets):
    assert features["name"].tolist() == streets["name"].tolist()
    assert shapely.equals_exact(features.geometry.array, streets.geometry.array, 1e-7).all()


def test_a_zip_with_subfolders_and_stray_files(parts, streets):
    """geopandas 3260."""
    files = {f"export/data/Roads{suffix.upper()}": content for suffix, content in parts.items()}
    files |= {
        "export/data/Roads.shp.xml": "<metadata/>",
        "__MACOSX/export/._Roads.shp": "x",
        "README.txt": "x",
    }
    check(read_features("roads.zip", "lines", data=zipped(files)), streets)


def test_a_lone_shp_names_the_missing_parts(parts):
    """geopandas 3260."""
    with pytest.raises(InputError, match=r"lacks roads\.shx and roads\.dbf"):
        read_features("roads.shp", data=parts[".shp"])
    with pytest.raises(InputError, match=r"lacks roads\.dbf"):
        read_features("a.zip", data=zipped({"roads.shp": parts[".shp"], "roads.shx": parts[".shx"]}))


def test_a_shapefile_on_disk_with_no_prj_needs_its_system(parts, streets, tmp_path):
    for suffix in (".shp", ".shx", ".dbf"):
        (tmp_path / f"roads{suffix}").write_bytes(parts[suffix])
    with pytest.raises(InputError, match="coordinate system is missing or wrong"):
        read_features(tmp_path / "roads.shp")
    check(read_features(tmp_path / "roads.shp", crs="2237"), streets)
    assert len(roads(File(tmp_path / "roads.shp"), roads_crs=FEET).city.links) == 24


def test_a_geopackage_gives_the_layer_of_the_shape_asked_for(streets, tmp_path):
    path = tmp_path / "town.gpkg"
    streets.to_crs(FEET).to_file(path, layer="streets")
    geopandas.GeoDataFrame.from_features([box(0, 0, 300, 300, pop=70)], 4326).to_file(path, layer="tracts")
    check(read_features(path, "lines"), streets)
    assert roads(File(path), population=File(path)).city.people.sum() == 70


def test_geojson_in_a_stated_system_or_packed(streets):
    content = streets.to_crs(FEET).to_json().encode()
    check(read_features("roads.geojson.gz", data=gzip.compress(content)), streets)


def test_swapped_lon_and_lat_are_put_right_where_that_is_sure():
    """WNTR 404, in a GIS file."""
    feature = line((0, 0), (100, 0))
    feature["geometry"]["coordinates"] = [[37.77, -122.26], [37.78, -122.26]]
    built = roads([feature])
    assert built.city.nodes["lon"].tolist() == [-122.26] * 2
    assert "were swapped" in said(built)


def test_features_with_no_usable_shape_are_dropped_aloud():
    empty = {"type": "Feature", "properties": {}, "geometry": None}
    built = roads([*grid(), empty, line((5, 5)), box(0, 0, 9, 9)])
    assert "with no shape: 2, such as number 9" in said(built)
    assert "that are not lines: 1" in said(built)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(-5000, 5000), st.integers(-5000, 5000)), min_size=2, max_size=5, unique=True
    ),
    st.text(st.characters(categories=["L", "N"]), min_size=1, max_size=12),
    st.sampled_from([".geojson", ".gpkg", ".shp"]),
    st.sampled_from(["EPSG:4326", FEET, "EPSG:3857"]),
)
def test_lines_survive_each_format(tmp_path_factory, points, name, suffix, crs):
    written = geopandas.GeoDataFrame.from_features([line(*points, name=f"A{name}")], 4326)
    path = tmp_path_factory.mktemp("gis") / f"lines{suffix}"
    written.to_crs(crs).to_file(path)
    check(read_features(path, "lines"), written)


@pytest.fixture
def secret(tmp_path):
    """A file on the server that an upload must not be able to read."""
    path = tmp_path / "secret.geojson"
    path.write_bytes(geojson(grid()).data)
    return path


@pytest.mark.parametrize("name", ["roads.geojson", "roads.gpkg", "roads.shp", "roads.vrt", "roads.zip"])
def test_gdal_s_virtual_formats_are_never_opened(secret, name):
    vrt = f"<OGRVRTDataSource><OGRVRTLayer name='secret'><SrcDataSource>{secret}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"  # noqa: E501
    pipeline = json.dumps(
        {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {secret}"}
    )
    for content in (vrt, pipeline):
        data = zipped({"roads.shp": content}) if name.endswith("zip") else content.encode()
        with pytest.raises(InputError, match="not GeoJSON"):
            read_features(name, data=data)


def test_an_upload_s_name_is_never_opened(secret):
    assert len(roads(geojson([line((0, 0), (90, 0))], str(secret))).city.links) == 1


def test_a_geopackage_whose_layer_is_a_view_is_refused(streets, tmp_path):
    streets.to_file(tmp_path / "town.gpkg", layer="streets")
    with closing(sqlite3.connect(tmp_path / "town.gpkg")) as database:
        database.execute("CREATE VIEW seen AS SELECT * FROM streets")
        database.execute("UPDATE gpkg_geometry_columns SET table_name = 'seen'")
        database.commit()
    with pytest.raises(InputError, match="views or virtual tables"):
        read_features(tmp_path / "town.gpkg")


@pytest.mark.parametrize("root", ["osm", "graphml"])
def test_xml_entities_are_refused(secret, root):
    text = (
        f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY e SYSTEM "{secret.as_uri()}">]><{root}>&e;</{root}>'
    )
    with pytest.raises(InputError, match="XML entities"):
        roads(File(f"town.{root}", text.encode()))


def test_a_coordinate_system_cannot_name_a_file(secret):
    for crs in (f"+init={secret}:1", f"+proj=longlat +nadgrids={secret}", str(secret)):
        with pytest.raises(InputError, match="is not known"):
            read_features(secret, crs=crs)


@pytest.mark.parametrize("path", ["../nodes.csv", "/tmp/nodes.csv", "a\\..\\..\\nodes.csv", "C:/nodes.csv"])
def test_a_zip_with_a_path_outside_itself_is_refused(path):
    with pytest.raises(InputError, match="a path outside itself"):
        open_city("city.zip", zipped({path: "x"}))


@pytest.mark.parametrize(
    ("limit", "file", "message"),
    [
        ("FILE_BYTES", geojson(grid()), "the limit is"),
        ("UNPACKED_BYTES", File("a.zip", zipped({"a.geojson": " " * 5000})), "unpacks to more than"),
        ("UNPACKED_BYTES", File("a.osm.gz", gzip.compress(b" " * 5000)), "unpacks to more than"),
        ("ZIP_FILES", File("a.zip", zipped(dict.fromkeys("abcdefgh", ""))), "holds 8 files"),
        ("ROWS", geojson(grid()), "more than 5 features"),
        ("NODES", geojson(grid()), "has 16 nodes"),
        ("LINKS", geojson(grid()), "has 24 links"),
    ],
)
def test_input_beyond_a_limit_is_refused(monkeypatch, limit, file, message):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match=message):
        roads(file)


def test_a_table_of_points_in_a_stated_system():
    lon, lat = at(0, 0)
    x, y = geopandas.GeoSeries.from_xy([lon], [lat], crs=4326).to_crs(FEET).get_coordinates().iloc[0]
    found = read_features("sites.csv", data=f"name,X,Y\nA,{x},{y}\n".encode(), crs=FEET)
    assert found.get_coordinates().iloc[0].tolist() == pytest.approx([lon, lat])
