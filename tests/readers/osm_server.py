"""Stands in for Nominatim and Overpass, on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from select import select
from urllib.parse import unquote_plus

from tests.readers.files import at, box

SLOW = "slow"


def place(step=100):
    outline = box(-3 * step, -3 * step, 4 * step, 4 * step)["geometry"]
    (west, south), (east, north) = at(-3 * step, -3 * step), at(4 * step, 4 * step)
    found = {"place_id": 1, "osm_type": "relation", "osm_id": 2, "importance": 0.7, "lat": south, "lon": west}
    return [
        found
        | {"display_name": "Seaside, Florida", "boundingbox": [south, north, west, east], "geojson": outline}
    ]


def streets(step=100, south=0):
    """Four streets by four avenues. Street 1 runs east only, and street 2 west only."""
    nodes = [
        {
            "type": "node",
            "id": 100 + 10 * x + y,
            **dict(zip(("lon", "lat"), at(step * x, step * y - south), strict=True)),
        }
        for x in range(4)
        for y in range(4)
    ]
    tags = [{"highway": "primary", "lanes": "6"}, {"oneway": "yes"}, {"oneway": "-1"}, {}]
    ways = [([100 + 10 * x + y for x in range(4)], {"name": f"Street {y}"} | tags[y]) for y in range(4)]
    ways += [([100 + 10 * x + y for y in range(4)], {"name": f"Avenue {x}"}) for x in range(4)]
    return {
        "elements": nodes
        + [
            {"type": "way", "id": number, "nodes": path, "tags": {"highway": "residential"} | own}
            for number, (path, own) in enumerate(ways, 1)
        ]
    }


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer("search", self.path)

    def do_POST(self):
        self.answer("roads", self.rfile.read(int(self.headers["Content-Length"])).decode())

    def answer(self, service, query):
        self.server.asked.append((service, unquote_plus(query)))
        waiting = self.server.replies[service]
        reply = waiting.pop(0) if len(waiting) > 1 else waiting[0]
        if reply == SLOW:
            while not self.server.closing.is_set() and not select([self.connection], [], [], 0.05)[0]:
                pass
            self.server.hung_up.set()
            return
        status, content = reply if isinstance(reply, tuple) else (200, reply)
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


def environment(port):
    address = f"http://127.0.0.1:{port}"
    direct = dict.fromkeys(("no_proxy", "NO_PROXY"), "127.0.0.1,localhost")
    return {"MENDMAP_NOMINATIM_URL": address, "MENDMAP_OVERPASS_URL": address, **direct}


@contextmanager
def osm_server(step=100, south=0):
    """`replies` lists each service's answers, of which the last repeats. `asked` is what it was sent.

    `hung_up` is set when a client closes a connection that was being kept waiting.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies = {"search": [place(step)], "roads": [streets(step, south)]}
        server.asked, server.closing, server.hung_up = [], threading.Event(), threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
