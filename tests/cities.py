"""Small made-up cities."""

import numpy as np
import pandas as pd

from core.city.model import City

BLOCK = 0.002  # degrees


def grid_city(size=4, seed=0):
    """Streets in a square grid with a main under each. Node `2-3` is in column 2 and row 3 of either layer."""
    random, nodes, links, ties = np.random.default_rng(seed), [], [], []
    for x in range(size):
        for y in range(size):
            people, here = int(random.integers(50, 500)), f"{x}-{y}"
            place = {"id": here, "lon": -82.5 + BLOCK * x, "lat": 27.9 + BLOCK * y}
            place["district"] = "West" if 2 * x < size else "East"
            for layer, corner, kind in (("water", 0, "reservoir"), ("road", size - 1, "gateway")):
                if x == y == corner:
                    nodes.append(place | {"layer": layer, "supply": 500 * size**2, "demand": 0, "kind": kind})
                else:
                    nodes.append(
                        place | {"layer": layer, "supply": 0, "demand": people, "population": people}
                    )
            ties.append(("beside", "water", here, "road", here))
            for way, (east, north) in (("e", (x + 1, y)), ("n", (x, y + 1))):
                if max(east, north) < size:
                    name = f"Street {y}" if way == "e" else f"Avenue {x}"
                    link = {"id": f"{here}{way}", "from": here, "to": f"{east}-{north}", "name": name}
                    links += [
                        link | {"layer": layer, "capacity": 300 * size**2} for layer in ("water", "road")
                    ]
                    ties.append(("under", "water", link["id"], "road", link["id"]))
    dependencies = pd.DataFrame(ties, columns=["kind", "layer", "id", "other_layer", "other_id"])
    return City(
        pd.DataFrame(nodes), pd.DataFrame(links), dependencies, name="Grid", synthetic=("water", "road")
    )


def line_city(demands):
    """One main from the reservoir `0` through customers `1`, `2`, ... Pipe `p1` leads to customer `1`."""
    count, total = len(demands), sum(demands)
    nodes = pd.DataFrame(
        {
            "layer": "water",
            "id": [str(node) for node in range(count + 1)],
            "lon": -82.5 + BLOCK * np.arange(count + 1),
            "lat": 27.9,
            "supply": [total] + [0] * count,
            "demand": [0, *demands],
            "population": [0, *demands],
            "kind": ["reservoir"] + ["junction"] * count,
        }
    )
    links = [
        {"layer": "water", "id": f"p{node}", "from": str(node - 1), "to": str(node), "capacity": total}
        for node in range(1, count + 1)
    ]
    return City(nodes, pd.DataFrame(links), name="Line", synthetic=("water",))
