"""How long people wait at the dashboard, on the built-in Tampa: python -m benchmarks.dashboard"""

import argparse
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from playwright.sync_api import Page, sync_playwright
from websockets.sync.client import ClientConnection, connect

from benchmarks.visitors import Repairs, Visitor
from core.base.settings import Settings
from core.city.model import City
from core.damage.model import row_of
from core.planner import make_plan, random_damage
from core.readers.load import load_city
from tests.browser.serving import launch, serving

PATIENCE_SECONDS = 90
USUAL = Settings().disruption


def repairs_at(city: City, disruption: float, seed: int = 1) -> Repairs:
    damage = random_damage(city, Settings(disruption=disruption, seed=seed))
    return frozenset((repair.type, row_of(city, repair)) for repair in damage)


def first_plan_alone(city: City) -> float:
    settings, times = Settings(time_limit=0), []
    for _ in range(4):
        began = time.perf_counter()
        make_plan(city, random_damage(city, settings), settings)
        times.append(time.perf_counter() - began)
    return median(times[1:])  # the first may compile the solver


def wait_until_drawn(page: Page, repairs: Repairs) -> None:
    drawn = page.frame_locator("iframe").first.locator(f'.mendmap[data-drawn="{len(repairs)} repairs"]')
    drawn.wait_for(timeout=1000 * PATIENCE_SECONDS)


def one_person(city: City, starts: int, moves: int) -> dict[str, list[float]]:
    """Return one person's waits in seconds. Each start has a new server, cache folder and browser."""
    cold, moved = [], []
    usual, *others = (repairs_at(city, USUAL + step) for step in range(moves + 1))
    with sync_playwright() as playwright:
        for start in range(starts):
            with launch(playwright) as browser, tempfile.TemporaryDirectory() as cache:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                began = time.perf_counter()
                with serving(MENDMAP_CACHE=cache) as server:
                    page.goto(server.url)
                    wait_until_drawn(page, usual)
                    cold.append(time.perf_counter() - began)
                    for repairs in others if start == 0 else ():
                        page.wait_for_timeout(2000)  # so that the move interrupts an improvement
                        began = time.perf_counter()
                        page.get_by_role("slider", name="Disruption").press("ArrowRight")
                        wait_until_drawn(page, repairs)
                        moved.append(time.perf_counter() - began)
    return {"Cold start, to a plan on the map": cold, "A moved slider, to its plan on the map": moved}


def workshop(city: City, people: int) -> dict[str, list[float]]:
    """Return the waits when all open one link at once, and then all move the slider to their own value."""
    usual, together = repairs_at(city, USUAL), threading.Barrier(people)
    wishes = [(value, repairs_at(city, value)) for value in (5.25 + 0.5 * person for person in range(people))]

    def stream(url: str) -> ClientConnection:
        return connect(url.replace("http", "ws") + "/_stcore/stream", max_size=None, proxy=None)

    def attend(url: str, disruption: float, own: Repairs) -> tuple[float, float]:
        with stream(url) as socket:
            visitor = Visitor(socket)
            together.wait(PATIENCE_SECONDS)
            began = time.perf_counter()
            visitor.rerun()
            visitor.wait_for(usual, PATIENCE_SECONDS)
            opened = time.perf_counter() - began
            together.wait(PATIENCE_SECONDS)
            began = time.perf_counter()
            visitor.move_disruption(disruption)
            visitor.wait_for(own, PATIENCE_SECONDS)
            if set(visitor.plans) != {usual, own}:
                raise RuntimeError(f"The person at {disruption}% got no plan, or somebody else's.")
            return opened, time.perf_counter() - began

    with serving() as server, ThreadPoolExecutor(people) as room:
        with stream(server.url) as socket:
            host = Visitor(socket, disruption=1, time_limit=0)  # opens the dashboard before the others come
            host.rerun()
            host.wait_for(repairs_at(city, 1), PATIENCE_SECONDS)
        opened, moved = zip(*room.map(lambda wish: attend(server.url, *wish), wishes), strict=True)
    return {
        f"{people} people open one link at once": list(opened),
        f"{people} people each ask for another plan at once": list(moved),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=3)
    parser.add_argument("--moves", type=int, default=5)
    parser.add_argument("--people", type=int, default=20)
    options = parser.parse_args()
    city = load_city("tampa")
    alone = first_plan_alone(city)
    waits = one_person(city, options.starts, options.moves) | workshop(city, options.people)
    print("| Wait | Median | Longest | Median, in first plans |\n|---|---|---|---|")
    for name, times in ({"A first plan, with no dashboard": [alone]} | waits).items():
        if times:
            print(f"| {name} | {median(times):.1f} s | {max(times):.1f} s | {median(times) / alone:.1f} |")
    print("\nEveryone in the workshop was given the plans that they asked for, and no other.")


if __name__ == "__main__":
    main()
