"""Roads for a named place, from OpenStreetMap through osmnx. Only the name and its outline are sent."""

import hashlib
import os
import re
import shutil
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ...base import limits
from ...base.cache import cache_folder
from ...base.errors import InputError, refusing
from ..lines.net import Net
from .graphs import graph_net

SERVERS = {"nominatim_url": "MENDMAP_NOMINATIM_URL", "overpass_url": "MENDMAP_OVERPASS_URL"}
CONNECT_SECONDS, LOOKUP_SECONDS, ROADS_SECONDS = 5.0, 20.0, 180.0
BUSY, RETRIES = (429, 504), 2  # osmnx waits 55 s after each of these statuses, and would never give up
INSTEAD = "Try again later, or build the city from a file of roads."
EQUAL_AREA = "EPSG:6933"

_one_at_a_time = threading.Lock()  # osmnx's settings are global


def fetch_net(place: str, notes: list[str], refresh: bool, progress: Callable[[str], None]) -> Net:
    """Return a place's roads. Only a fetch that succeeds is cached, and it then needs no connection."""
    place = " ".join(place.split())
    if not place:
        raise InputError("The place is blank. Give a name such as Tampa, Florida.")
    servers = {key: os.environ[variable] for key, variable in SERVERS.items() if os.environ.get(variable)}
    kept = cache_folder() / "osm" / hashlib.sha256(f"{place.casefold()}{servers}".encode()).hexdigest()[:32]
    with _one_at_a_time, tempfile.TemporaryDirectory() as draft:
        if cached := kept.is_dir() and not refresh:
            day = datetime.fromtimestamp(kept.stat().st_mtime, UTC).date()
            notes.append(f"The roads are from the cache, as fetched on {day}.")
        with _osmnx(servers, kept if cached else Path(draft), progress):
            graph = _graph(place.casefold(), place, notes, progress)
        if not cached:
            with suppress(OSError):  # a read-only home only costs another download
                shutil.rmtree(kept, ignore_errors=True)
                shutil.copytree(draft, kept)
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    edges = [(str(a), str(b), data) for a, b, data in graph.edges(data=True) if not data["reversed"]]
    return graph_net(nodes, edges, place, notes)


def _graph(query: str, place: str, notes: list[str], progress: Callable[[str], None]) -> Any:
    import osmnx

    progress(f"Looking up {place}")
    unknown = (
        f"OpenStreetMap has no outline for {place!r}. Check the spelling, and name a city or county with "
        "its state or country."
    )
    with refusing(unknown, TypeError, osmnx._errors.InsufficientResponseError):
        found = osmnx.geocode_to_gdf(query)
    outline, title = found.geometry.make_valid().buffer(0), found.get("display_name", [place])[0]
    if (area := outline.to_crs(EQUAL_AREA).area.iat[0] / 1e6) > limits.PLACE_KM2:
        raise InputError(
            f"{title} covers {area:,.0f} km²; the limit is {limits.PLACE_KM2:,}. Name a city in it."
        )
    notes.append(f"The place was taken as {title}, of {area:,.0f} km².")
    progress(f"Fetching the roads of {title}")
    osmnx.settings.requests_timeout = (CONNECT_SECONDS, ROADS_SECONDS)  # type: ignore[assignment]
    # osmnx raises ValueError for an empty reply, or one with nothing inside the outline.
    with refusing(f"OpenStreetMap gave no roads for {title}. Name a larger place.", ValueError):
        return osmnx.graph_from_polygon(
            outline.iat[0], network_type="drive", simplify=False, retain_all=True, truncate_by_edge=True
        )


@contextmanager
def _osmnx(servers: dict[str, str], folder: Path, progress: Callable[[str], None]) -> Iterator[None]:
    """Set osmnx up for one fetch, and put back all that it changes."""
    import requests
    from osmnx import settings

    chosen = {
        **servers,
        "cache_folder": folder,
        "use_cache": True,
        "doh_url_template": None,  # or it asks a public resolver when there is no connection
        "overpass_rate_limit": False,  # or it waits a minute for a server that is down
        "overpass_settings": "[out:json][timeout:180]",
        "requests_timeout": (CONNECT_SECONDS, LOOKUP_SECONDS),
        "requests_kwargs": {"hooks": {"response": _reply_checker(progress)}},
        "http_user_agent": f"Mendmap, through {settings.http_user_agent}",
    }
    before, resolver = {key: getattr(settings, key) for key in chosen}, socket.getaddrinfo
    vars(settings).update(chosen)
    try:
        yield
    except requests.RequestException as error:
        host = urlsplit(getattr(error.request, "url", None) or "").hostname or "the server"
        if isinstance(error, requests.ReadTimeout) or "Read timed out" in str(error):
            raise InputError(f"OpenStreetMap ({host}) took too long to answer. {INSTEAD}") from error
        raise InputError(
            f"OpenStreetMap ({host}) cannot be reached. Check the internet connection, or build the city "
            "from a file of roads."
        ) from error
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(f"OpenStreetMap's reply could not be understood. {INSTEAD}") from error
    finally:
        vars(settings).update(before)
        socket.getaddrinfo = resolver


def _reply_checker(progress: Callable[[str], None]) -> Callable[..., None]:
    """Return a hook that checks each reply, since osmnx takes an error or half the roads for an answer."""
    busy = 0

    def watch(reply: Any, **_: Any) -> None:
        nonlocal busy
        server = f"OpenStreetMap ({urlsplit(reply.url).hostname})"
        if reply.status_code in BUSY:
            if (busy := busy + 1) > RETRIES:
                raise InputError(f"{server} is still busy after {busy} tries. {INSTEAD}")
            progress(f"{server} is busy; trying again in a minute")
        elif not reply.ok:
            raise InputError(f"{server} refused the request: {reply.status_code} {reply.reason}. {INSTEAD}")
        elif reply.is_redirect:
            return
        elif reply.content.strip()[-1:] not in (b"}", b"]"):
            raise InputError(
                f"{server} did not answer with map data. Is a sign-in page in the way? {INSTEAD}"
            )
        elif re.search(rb'"remark":\s*"runtime error', reply.content[-2000:]):
            raise InputError(f"{server} ran out of time or memory, and sent only some roads. {INSTEAD}")

    return watch
