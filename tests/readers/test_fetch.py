import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import osmnx
import psutil
import pytest
from streamlit.testing.v1 import AppTest

from core.base.errors import InputError
from core.cli import main
from core.readers.build import build_city
from core.readers.load import load_city
from core.readers.recipe import Recipe
from core.readers.roads import download, fetch
from tests.readers.files import box, geojson, graph, said, saved
from tests.readers.osm_server import SLOW, environment, osm_server, place, streets

ROOT = Path(__file__).parents[2]


@pytest.fixture
def server(monkeypatch, tmp_path):
    with osm_server() as server:
        for name, value in environment(server.server_port).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("MENDMAP_CACHE", str(tmp_path / "cache"))
        yield server


@pytest.fixture
def osm(server, monkeypatch):
    """The server, with downloads run in this process so that osmnx's pauses are counted, not waited for."""
    server.pauses = []
    for module in (osmnx._nominatim, osmnx._overpass):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=server.pauses.append))
    monkeypatch.setattr(fetch, "_download", lambda *arguments: download.download(*arguments[:3]))
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # osmnx replaces it
    with patch.dict(vars(osmnx.settings)):
        yield server


def downloads():
    children = psutil.Process().children()
    return [each for each in children if each.status() != "zombie" and "download" in each.cmdline()[-1]]


def until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("It never happened.")


def fetched(**choices):
    return build_city(Recipe(place="Seaside, Florida", synthetic_water=False, **choices))


def test_the_command_writes_a_city_and_sends_only_the_place(osm, tmp_path, capsys):
    people = saved(
        geojson([box(-50, -50, 350, 350, population=4321, note="secret")], "areas.geojson"), tmp_path
    )
    assert (
        main(["city", "fetch", "Seaside, Florida", "--population", people, "--out", str(tmp_path / "c")]) == 0
    )
    city = load_city(tmp_path / "c")
    assert (city.name, city.synthetic) == ("Seaside", ("water",))
    assert city.nodes["demand"][city.nodes["layer"] == "road"].sum() == 4321
    assert "OpenStreetMap contributors" in city.sources[0]
    assert "taken as Seaside, Florida" in capsys.readouterr().out
    assert [service for service, _ in osm.asked] == ["search", "roads"]
    assert not any("secret" in query for _, query in osm.asked)


def test_one_way_streets_and_lanes_come_through_osmnx(osm):
    ways = graph(fetched().city)
    assert ways.has_edge((100, 100), (200, 100))
    assert not ways.has_edge((200, 100), (100, 100))
    assert ways.has_edge((200, 200), (100, 200))
    assert not ways.has_edge((100, 200), (200, 200))
    assert ways[100, 0][200, 0]["capacity"] == ways[200, 0][100, 0]["capacity"] == 3 * 22_500


def test_a_second_fetch_is_served_by_the_cache_until_it_is_refreshed(osm):
    first = fetched()
    osm.replies = {"search": [(500, b"")], "roads": [(500, b"")]}
    with pytest.raises(InputError, match="500"):
        fetched(refresh=True)
    osm.asked.clear()
    again = fetched()
    assert osm.asked == []
    assert again.city.links.equals(first.city.links)
    assert "from the cache" in said(again)


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        ("search", [], "no outline for 'Seaside, Florida'"),
        ("search", [place()[0] | {"geojson": {"type": "Point", "coordinates": [-82.4, 27.9]}}], "no outline"),
        ("search", place(40_000), "the limit is 10,000"),
        ("search", (403, b"<html>Blocked</html>"), "refused the request: 403"),
        ("search", (200, b"<html>Sign in</html>"), "sign-in page"),
        ("search", [{"unexpected": 1}], "no outline|could not be understood"),
        ("roads", {"elements": []}, "no roads for Seaside"),
        ("roads", (200, b""), "did not answer with map data"),
        ("roads", (400, {"error": "bad"}), "refused the request: 400"),
        ("roads", streets() | {"remark": "runtime error: Query timed out"}, "sent only some roads"),
        ("roads", {"unexpected": 1}, "could not be understood"),
    ],
)
def test_a_bad_reply_is_explained_and_not_cached(osm, service, reply, message):
    osm.replies[service].insert(0, reply)
    with pytest.raises(InputError, match=message):
        fetched()
    assert len(fetched().city.nodes) == 16


@pytest.mark.parametrize("service", ["search", "roads"])
def test_a_slow_server_times_out(osm, monkeypatch, service):
    monkeypatch.setattr(download, {"search": "LOOKUP_SECONDS", "roads": "ROADS_SECONDS"}[service], 0.2)
    osm.replies[service] = [SLOW]
    with pytest.raises(InputError, match="took too long"):
        fetched()


@pytest.mark.parametrize("service", ["search", "roads"])
@pytest.mark.parametrize("status", [429, 504, 500, 503])
def test_osmnx_retries_exactly_the_statuses_that_we_call_busy(osm, monkeypatch, service, status):
    """With nothing of ours watching the replies."""
    monkeypatch.setattr(download, "_reply_checker", lambda _: lambda reply, **_: None)
    osm.replies[service].insert(0, (status, b"busy"))
    if status in download.BUSY:
        assert len(fetched().city.nodes) == 16
    else:
        with pytest.raises((osmnx._errors.ResponseStatusCodeError, InputError)):
            fetched()
    assert (55 in osm.pauses) == (status in download.BUSY)


def test_a_server_that_stays_busy_is_given_up(osm):
    osm.replies["roads"], steps = [(429, b"")], []
    with pytest.raises(InputError, match="still busy after 3 tries"):
        build_city(Recipe(place="Seaside"), steps.append)
    assert osm.pauses.count(55) == sum("trying again" in step for step in steps) == download.RETRIES


def test_no_connection_gives_a_message_at_once_and_no_folder(osm, monkeypatch, tmp_path, capsys):
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        for name, value in environment(deaf.getsockname()[1]).items():
            monkeypatch.setenv(name, value)
        assert main(["city", "fetch", "Seaside", "--out", str(tmp_path / "c")]) == 2
    assert "cannot be reached. Check the internet connection" in capsys.readouterr().err
    assert sum(osm.pauses) <= 1
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:99], lambda data: bytes(len(data)), lambda data: data.replace(b"Street", b"Strait")],
)
def test_a_damaged_cache_is_fetched_again(osm, tmp_path, spoil):
    first = fetched()
    (path,) = (tmp_path / "cache" / "osm").iterdir()
    path.write_bytes(spoil(path.read_bytes()))
    again = fetched()
    assert again.city.links.equals(first.city.links)
    assert "from the cache" not in said(again)
    assert "from the cache" in said(fetched())


def test_a_fetch_can_be_stopped_in_the_pause_for_a_busy_server(server):
    def poll():
        if "trying again" in steps[-1]:
            raise KeyboardInterrupt

    server.replies["search"], steps = [(429, b"")], []
    with pytest.raises(KeyboardInterrupt):
        build_city(Recipe(place="Seaside"), steps.append, poll)
    assert (downloads(), len(server.asked)) == ([], 1)


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize(("sent", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_ending_the_command_ends_a_hung_download(server, tmp_path, sent, code):
    server.replies["search"] = [SLOW]
    program = "import signal as s, core.cli; s.signal(s.SIGINT, s.default_int_handler); exit(core.cli.main())"
    command = [sys.executable, "-c", program, "city", "fetch", "Seaside", "--out", tmp_path / "c"]
    with subprocess.Popen(command, cwd=ROOT) as process:
        until(lambda: server.asked)
        process.send_signal(getattr(signal, sent))
    assert process.returncode == code
    assert server.hung_up.wait(10)  # the download's own limit is 20 s
    assert not (tmp_path / "c").exists()


def test_tampa_s_real_streets_are_one_button_on_the_city_page_and_stop_frees_it(server):
    def press(label):
        next(button for button in app.button if button.label == label).click().run()
        while app.session_state["city-draft"].task:
            time.sleep(0.2)
            app.run()
        assert not app.exception

    server.replies = {"search": [SLOW, (503, b""), place(1000)], "roads": [streets(1000, south=1400)]}
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.switch_page("pages/city.py").run()
    next(button for button in app.button if button.label == "Tampa, real streets").click().run()
    until(lambda: server.asked and downloads())
    press("Stop")
    assert server.hung_up.wait(10)  # the download's own limit is 20 s
    until(lambda: "mendmap-task" not in [thread.name for thread in threading.enumerate()])
    assert (downloads(), len(app.error)) == ([], 0)

    press("Tampa, real streets")
    assert "refused the request" in app.error[0].value
    press("Tampa, real streets")
    assert app.session_state["workspace"].built_in
    press("Use this city")
    city = app.session_state["workspace"].city
    assert "tampa, florida" in server.asked[0][1]
    assert city.people[city.nodes["layer"] == "road"].sum() == 385_000
    assert city.nodes["name"][city.nodes["kind"] == "hospital"].str.contains("Tampa General").all()
    assert "Tippin" in city.nodes["name"][city.nodes["kind"] == "reservoir"].item()
    assert (city.synthetic, len(city.needs)) == (("water",), 1)


def test_each_request_has_its_own_tries(osm):
    for service in ("search", "roads"):
        osm.replies[service][:0] = [(429, b"")] * download.RETRIES
    assert len(build_city(Recipe(place="Seaside", synthetic_water=False)).city.links)


def test_access_is_judged_as_in_a_file(osm):
    reply = streets()
    ways = {way["tags"]["name"]: way["tags"] for way in reply["elements"] if way["type"] == "way"}
    ways["Avenue 1"]["access"] = "no"
    ways["Avenue 2"] |= {"access": "private", "motor_vehicle": "yes"}
    osm.replies["roads"] = [reply]
    names = set(build_city(Recipe(place="Seaside", synthetic_water=False)).city.links["name"])
    assert ("Avenue 1" in names, "Avenue 2" in names) == (False, True)
    assert '"access"' not in osm.asked[-1][1]
