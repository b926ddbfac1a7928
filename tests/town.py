"""One street with a main beneath it, small enough to work every answer out on paper.

road    G --r1-- A --r2-- B --r3-- H      G is the gateway, H the hospital; each block is 1 km
water   S --p1-- a --p2-- b --p3-- h      p2 lies under r2
people           100      200      50     A is in West; B and H are in East
"""

import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd

from core.base.settings import Settings
from core.city.model import City
from core.damage.model import Repair
from core.planner import score_schedule

STREETS = ("Ash St", "Beech St", "Cedar St")
ONE_CREW = Settings(method="central", crews=1, horizon=10, time_limit=0)


def town(streets=STREETS, pipes=("p1", "p2", "p3"), name="Town"):
    nodes, links = [], []
    for layer, ids, link_ids, names in (
        ("water", "Sabh", pipes, ("", "", "")),
        ("road", "GABH", ("r1", "r2", "r3"), streets),
    ):
        for at, (node, people) in enumerate(zip(ids, (0, 100, 200, 50), strict=True)):
            kind = {"S": "reservoir", "G": "gateway", "H": "hospital"}.get(node, "junction")
            facts = (
                1000 * (at == 0),
                people,
                people,
                kind,
                "General" * (node == "H"),
                "West" if at < 2 else "East",
            )
            nodes.append((layer, node, -82.5 + 0.01 * at, 28.0, *facts))
        links += [(layer, link_ids[at], ids[at], ids[at + 1], 1000, 1000, names[at]) for at in range(3)]
    columns = ["layer", "id", "lon", "lat", "supply", "demand", "population", "kind", "name", "district"]
    return City(
        pd.DataFrame(nodes, columns=columns),
        pd.DataFrame(links, columns=["layer", "id", "from", "to", "capacity", "length_m", "name"]),
        pd.DataFrame(
            [("under", "water", pipes[1], "road", "r2")],
            columns=["kind", "layer", "id", "other_layer", "other_id"],
        ),
        name=name,
        units={"water": "m3/day", "road": "people"},
    )


def town_of_own_mains():
    """The same, but with each pipe running straight from the reservoir, so that they compete."""
    city = town()
    links = city.links.copy()
    links.loc[links["id"].isin(["p2", "p3"]), "from"] = "S"
    return replace(city, links=links)


def key(name):
    return "road" if name.startswith("r") else "water", "link", name


def damage(**durations):
    return tuple(Repair(*key(name), duration) for name, duration in durations.items())


def scheduled(jobs, settings=ONE_CREW, city=None):
    """The plan for {id: (start, duration)}, with each layer's first crew."""
    repairs = damage(**{name: duration for name, (_, duration) in jobs.items()})
    start = np.array([start for start, _ in jobs.values()], dtype=np.int64)
    return score_schedule(
        city or town(), repairs, settings, start, tuple(f"{one.layer}-1" for one in repairs)
    )


def usual_plan(**options):
    """Water is back for a at period 1, b at 3 and h at 4. r2 waits for p2, and opens at 5."""
    return scheduled({"p1": (0, 1), "p2": (1, 2), "p3": (3, 1), "r2": (3, 2)}, **options)


def jobs_of(plan):
    """{id: (start, finish, crew)}."""
    rows = zip(plan.start.tolist(), plan.finish.tolist(), plan.crew, strict=True)
    return dict(zip((repair.id for repair in plan.damage), rows, strict=True))


def typed_into(workbook, **cells):
    """A plan's workbook, with {id: {column: value}} typed into its schedule."""
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    header, *rows = book["Schedule"].rows
    names = [cell.value for cell in header]
    for row in rows:
        for name, value in cells.get(row[names.index("id")].value, {}).items():
            row[names.index(name)].value = value
    book.save(file := io.BytesIO())
    return file.getvalue()
