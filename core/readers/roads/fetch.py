"""Roads for a named place, from OpenStreetMap. Only the name and its outline are sent.

The download has a process of its own. A thread that waits on a server, a name lookup or osmnx's pause cannot
be interrupted, but a process can be ended, and its sockets and osmnx's global settings go with it.
"""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime
from typing import Any

from ...base.cache import cache_folder, read_cached, write_cached
from ...base.errors import InputError
from ..lines.net import Net
from .graphs import graph_net
from .osm import is_public

SERVERS = {"nominatim_url": "MENDMAP_NOMINATIM_URL", "overpass_url": "MENDMAP_OVERPASS_URL"}
POLL_SECONDS = 0.1


def fetch_net(
    place: str, notes: list[str], refresh: bool, progress: Callable[[str], None], poll: Callable[[], None]
) -> Net:
    """Return a place's roads. Only a fetch that succeeds is cached, and it then needs no connection.

    `poll` is called often during the download. If it or `progress` raises, the download ends at once.
    """
    place = " ".join(place.split())
    if not place:
        raise InputError("The place is blank. Give a name such as Tampa, Florida.")
    servers = {key: os.environ[variable] for key, variable in SERVERS.items() if os.environ.get(variable)}
    digest = hashlib.sha256(f"{place.casefold()}{servers}".encode()).hexdigest()[:32]
    path = cache_folder() / "osm" / f"{digest}.roads"
    if not refresh and (saved := read_cached(path)):
        roads = json.loads(saved)
        notes.append(f"The roads are from the cache, as fetched on {roads['day']}.")
    else:
        roads = _download(place, servers, progress, poll) | {"day": str(datetime.now(UTC).date())}
        write_cached(path, json.dumps(roads).encode())
    notes.append(roads["note"])
    return graph_net(roads["nodes"], [edge for edge in roads["edges"] if is_public(edge[2])], place, notes)


def _download(
    place: str, servers: dict[str, str], progress: Callable[[str], None], poll: Callable[[], None]
) -> dict[str, Any]:
    """Return what `download.download` does, from a process that has ended by the time this returns or raises."""
    command = [sys.executable, "-P", "-m", f"{__package__}.download"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)}
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment) as process,
        ThreadPoolExecutor(1) as reader,
    ):
        try:
            assert process.stdin is not None
            assert process.stdout is not None
            os.write(process.stdin.fileno(), json.dumps([place, servers]).encode() + b"\n")
            while True:
                line = reader.submit(process.stdout.readline)
                while wait([line], POLL_SECONDS).not_done:
                    poll()
                if not line.result().endswith(b"\n"):
                    raise InputError(
                        "The download ended early, perhaps for lack of memory. Name a smaller place."
                    )
                message = json.loads(line.result())
                if "error" in message:
                    raise InputError(message["error"])
                if "roads" in message:
                    return dict(message["roads"])
                progress(message["step"])
        finally:
            process.kill()
