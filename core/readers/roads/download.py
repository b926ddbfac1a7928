"""The download of a place's roads through osmnx, as a program that `fetch` runs and can end at any moment.

It reads one line of JSON, the arguments of `download`, and writes a line for each step and for the outcome.
"""

import json
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import osmnx
import requests

from ...base import limits
from ...base.errors import InputError, refusing

CONNECT_SECONDS, LOOKUP_SECONDS, ROADS_SECONDS = 5.0, 20.0, 180.0
BUSY, RETRIES = (429, 504), 2  # osmnx waits 55 s after each of these statuses, and would never give up
INSTEAD = "Try again later, or build the city from a file of roads."
EQUAL_AREA = "EPSG:6933"


def download(place: str, servers: dict[str, str], progress: Callable[[str], None]) -> dict[str, Any]:
    """Return the place's nodes and edges, and a note on how its name was taken. It changes osmnx's settings."""
    vars(osmnx.settings).update(
        servers,
        use_cache=False,
        default_access="",  # access is judged afterwards, by the same rule as for a file
        useful_tags_way=sorted({*osmnx.settings.useful_tags_way, "motorcar", "motor_vehicle", "vehicle"}),
        doh_url_template=None,  # or it asks a public resolver when there is no connection
        overpass_rate_limit=False,  # or it waits a minute for a server that is down
        overpass_settings="[out:json][timeout:180]",
        requests_timeout=(CONNECT_SECONDS, LOOKUP_SECONDS),
        requests_kwargs={"hooks": {"response": _reply_checker(progress)}},
        http_user_agent=f"Mendmap, through {osmnx.settings.http_user_agent}",
    )
    with _explained():
        graph, note = _graph(place, progress)
    return {
        "note": note,
        "nodes": {str(node): {"x": data["x"], "y": data["y"]} for node, data in graph.nodes(data=True)},
        "edges": [(str(a), str(b), data) for a, b, data in graph.edges(data=True) if not data["reversed"]],
    }


def _graph(place: str, progress: Callable[[str], None]) -> tuple[Any, str]:
    progress(f"Looking up {place}")
    unknown = (
        f"OpenStreetMap has no outline for {place!r}. Check the spelling, and name a city or county with "
        "its state or country."
    )
    with refusing(unknown, TypeError, osmnx._errors.InsufficientResponseError):
        found = osmnx.geocode_to_gdf(place.casefold())
    outline, title = found.geometry.make_valid().buffer(0), found.get("display_name", [place])[0]
    if (area := outline.to_crs(EQUAL_AREA).area.iat[0] / 1e6) > limits.PLACE_KM2:
        raise InputError(
            f"{title} covers {area:,.0f} km²; the limit is {limits.PLACE_KM2:,}. Name a city in it."
        )
    progress(f"Fetching the roads of {title}")
    osmnx.settings.requests_timeout = (CONNECT_SECONDS, ROADS_SECONDS)  # type: ignore[assignment]
    # osmnx raises ValueError for an empty reply, or one with nothing inside the outline.
    with refusing(f"OpenStreetMap gave no roads for {title}. Name a larger place.", ValueError):
        graph = osmnx.graph_from_polygon(
            outline.iat[0], network_type="drive", simplify=False, retain_all=True, truncate_by_edge=True
        )
    return graph, f"The place was taken as {title}, of {area:,.0f} km²."


@contextmanager
def _explained() -> Iterator[None]:
    """Turn a failed connection or a strange reply into an `InputError`."""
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
        else:
            busy = 0  # a large place takes many requests, and each has its own tries

    return watch


def main() -> None:
    def send(**message: Any) -> None:
        print(json.dumps(message), flush=True)

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the other end of the pipe closes
        os._exit(1)

    place, servers = json.loads(sys.stdin.readline())
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        send(roads=download(place, servers, lambda step: send(step=step)))
    except InputError as error:
        send(error=str(error))
    except Exception as error:  # noqa: BLE001 (only this line reaches the planner)
        send(error=f"The download failed ({type(error).__name__}: {error}). {INSTEAD}")


if __name__ == "__main__":
    main()
