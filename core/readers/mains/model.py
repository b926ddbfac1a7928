"""The EPANET model of a layout: a plant with its pumps, sized mains, and elevated tanks, on level ground."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...base.arrays import Floats
from ...city.model import City
from ...city.pipes import SECONDS_A_DAY
from .layout import SHORTEST_M, Layout, Site
from .sizing import ROUGHNESS, size_for, size_pipes, steady_state

PLANT, OUTLET = "Plant", "Outlet"
PUMPS = ("Pump1", "Pump2", "Pump3")
PLANT_HEAD_M = 52.0  # 74 psi
PUMP_CURVE = ((0, 1.15), (1, 1.0), (2, 0.7))  # flow and head, over those at a pump's duty point
SPARE_PUMPS = 1
SMALLEST_MM = {"arterial": 304.8, "bridge": 304.8, "collector": 203.2}
STORED_DAYS, TANK_DEPTH_M = 0.15, 10.0
HOURLY_USE = (
    0.55, 0.5, 0.5, 0.5, 0.6, 0.9, 1.3, 1.5, 1.4, 1.2, 1.1, 1.05,
    1.05, 1.0, 1.0, 1.05, 1.1, 1.25, 1.4, 1.35, 1.2, 1.0, 0.85, 0.65,
)  # fmt: skip


def junction_ids(layout: Layout) -> list[str]:
    return [f"J{number + 1}" for number in range(len(layout.nodes))]


def pipe_ids(layout: Layout) -> list[str]:
    return [f"P{number + 1}" for number in range(len(layout.ends))]


def tank_ids(tanks: Sequence[Site]) -> list[str]:
    return [f"Tank{number + 1}" for number in range(len(tanks))]


def epanet_text(city: City, layout: Layout, demand_m3_day: Floats, plant: Site, tanks: Sequence[Site]) -> str:
    """Return the .inp file, in litres a second and lon/lat. `demand_m3_day` is by junction."""
    demand = demand_m3_day / SECONDS_A_DAY
    kinds = city.links["kind"].iloc[layout.street]
    smallest_mm = np.where(layout.street < 0, 304.8, kinds.map(SMALLEST_MM).fillna(152.4))
    diameter_mm = size_pipes(layout.ends, layout.length_m, smallest_mm, demand * max(HOURLY_USE))
    head_m = PLANT_HEAD_M - steady_state(layout.ends, layout.length_m, diameter_mm, demand)[1]

    names, where = [*junction_ids(layout), OUTLET], city.nodes[["lon", "lat"]].to_numpy()[layout.nodes]
    pipes = zip(pipe_ids(layout), layout.ends.tolist(), layout.length_m, diameter_mm, strict=True)
    duty_l_s = 1000 * demand.sum() / (len(PUMPS) - SPARE_PUMPS)
    sections: dict[str, list[Iterable[object]]] = {
        "TITLE": [["Synthetic water mains made by Mendmap. Not a real utility's network."]],
        "JUNCTIONS": [(name, 0, f"{1000 * x:.4g}") for name, x in zip(names, [*demand, 0], strict=True)],
        "RESERVOIRS": [(PLANT, 0)],
        "TANKS": [],
        "PIPES": [_pipe(name, names[a], names[b], length, size) for name, (a, b), length, size in pipes],
        "PUMPS": [(name, PLANT, OUTLET, "HEAD", "Duty") for name in PUMPS],
        "PATTERNS": [("Day", *HOURLY_USE[:12]), ("Day", *HOURLY_USE[12:])],
        "CURVES": [("Duty", f"{q * duty_l_s:.5g}", f"{h * PLANT_HEAD_M:.1f}") for q, h in PUMP_CURVE],
        "TIMES": [("DURATION", "24:00"), ("HYDRAULIC TIMESTEP", "1:00"), ("PATTERN TIMESTEP", "1:00")],
        "OPTIONS": [("UNITS", "LPS"), ("HEADLOSS", "H-W"), ("PATTERN", "Day")],
        "COORDINATES": [
            *(_place(name, lon, lat) for name, (lon, lat) in zip(names, where, strict=False)),
            _place(OUTLET, plant.lon, plant.lat - np.copysign(0.0002, plant.lat)),
            _place(PLANT, plant.lon, plant.lat),
        ],
        "VERTICES": _bends(city, layout),
    }
    share = demand.sum() / max(len(tanks), 1)
    width_m = np.sqrt(4 * STORED_DAYS * SECONDS_A_DAY * share / TANK_DEPTH_M / np.pi)
    riser_mm, junctions = float(size_for(np.array(share / 2))), cKDTree(city.points[layout.nodes])
    # With every pump running, each is below its duty flow and gives more than its duty head.
    lift_m = PLANT_HEAD_M * (np.interp(1 - SPARE_PUMPS / len(PUMPS), *np.transpose(PUMP_CURVE)) - 1)
    for name, tank in zip(tank_ids(tanks), tanks, strict=True):
        gap_m, at = junctions.query(tank.point)
        # Half full, it neither fills nor drains at mean demand.
        floor_m = head_m[at] + lift_m - TANK_DEPTH_M / 2
        sections["TANKS"].append(
            (name, f"{floor_m:.1f}", TANK_DEPTH_M / 2, 0, TANK_DEPTH_M, f"{width_m:.3g}", 0)
        )
        sections["PIPES"].append(_pipe(f"{name}Main", name, names[at], max(gap_m, SHORTEST_M), riser_mm))
        sections["COORDINATES"].append(_place(name, tank.lon, tank.lat))
    lines = []
    for section, rows in sections.items():
        lines += [f"[{section}]", *(" ".join(map(str, row)) for row in rows), ""]
    return "\n".join([*lines, "[END]", ""])


def _pipe(name: str, start: str, end: str, length_m: float, diameter_mm: float) -> tuple[object, ...]:
    return name, start, end, round(length_m), f"{diameter_mm:.1f}", ROUGHNESS


def _place(name: str, lon: float, lat: float) -> tuple[object, ...]:
    return name, f"{lon:.7f}".rstrip("0").rstrip("."), f"{lat:.7f}".rstrip("0").rstrip(".")


def _bends(city: City, layout: Layout) -> list[Iterable[object]]:
    """Return the rows of [VERTICES], so that each main follows its street's bends."""
    drawn = np.where(layout.street < 0, "", city.links["geometry"].to_numpy(dtype=object)[layout.street])
    where = city.nodes[["lon", "lat"]].to_numpy()[layout.nodes]
    bends: list[Iterable[object]] = []
    for name, text, start in zip(pipe_ids(layout), drawn, layout.ends[:, 0], strict=True):
        if text:
            points = shapely.get_coordinates(shapely.from_wkt(text))
            first, last = np.abs(points[[0, -1]] - where[start]).sum(axis=1)
            bends += [_place(name, *point) for point in points[1:-1][:: 1 if first <= last else -1]]
    return bends
