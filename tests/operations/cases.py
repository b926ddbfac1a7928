"""Random rosters and repair details, and the operations model by brute force, sharing no code with its search."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np

from core import Settings, random_damage
from core.base.crew import Crew
from core.service.max_flow import MaxFlowEvaluator
from tests.cities import grid_city

METHODS = ("coalition", "central", "independent", "betweenness", "random")
SHIFTS = ("", "06:00-18:00", "06:00-18:00", "18:00-06:00", "22:30-09:15", "08:00-16:00")


def roughened(city, damage, settings, seed, *, most=3, leaving=True):
    """The damage with random details, and settings with a random roster that has a crew for everything."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    roster, teams = [], {}
    for layer in city.layers:
        count = int(random.integers(1, most + 1))
        for number in range(count):
            lon, lat = city.nodes[["lon", "lat"]].iloc[random.integers(len(city.nodes))]
            crew = Crew(
                f"{layer} {'ABCDEF'[number]}",
                layer,
                ("weld",) * pick(1, number == 0),
                pick(*SHIFTS),
                pick(0, 0, 0, 7.5, 30),
                pick(None, None, 45.25, 80) if number and leaving else None,
            )
            roster.append(pick(crew, replace(crew, lon=lon, lat=lat)))
        teams[layer] = count > 1 and pick(0, 1)
        if teams[layer]:  # its first two crews can work together
            shift = pick(roster[-count].shift, "05:00-23:00")
            roster[1 - count] = replace(roster[1 - count], shift=shift, until_hour=None, skills=("weld",))
    damage = tuple(
        repair.with_details(
            hours=pick(0.4, 2, 3.33, 8, 12, 17.5),
            not_before_hour=pick(0, 0, 0, 0, 9, 26.1),
            skill=pick("", "", "weld"),
            crews_needed=pick(1, 1, 2) if teams[repair.layer] else 1,
        )
        for repair in damage
    )
    changes = {"roster": roster, "event_hour": pick(0, 6, 14.5), "driving": pick(True, True, False)}
    return damage, replace(settings, model="operations", local_work=0, **changes)


def rough_case(seed):
    city = grid_city(5, seed % 3)
    settings = Settings(method=METHODS[seed % 5], access=seed % 2, disruption=35, seed=seed, time_limit=0)
    return city, *roughened(city, random_damage(city, settings), settings, seed)


def least_loss(city, damage, settings):
    """The least loss over every order of the repairs and every choice of crews, with no ranks and no access."""
    evaluator, roster, horizon = (
        MaxFlowEvaluator(city, damage, settings),
        settings.roster,
        settings.hours_counted * 60,
    )
    missing = cache(lambda done: evaluator.intact - evaluator.value(np.array(done)))
    link_of = {city.link_at[one.layer, one.id]: job for job, one in enumerate(damage) if one.type == "link"}
    beneath = [(link_of[low], link_of[high]) for low, high in city.under if {low, high} <= set(link_of)]
    drive, after = _driver(city, damage, roster, link_of), _worker(settings)
    choices = [
        list(
            combinations(
                [crew for crew in roster if crew.layer == one.layer and crew.has_skill(one.details.skill)],
                one.details.crews_needed,
            )
        )
        for one in damage
    ]
    least = math.inf
    for order, teams in product(permutations(range(len(damage))), product(*choices)):
        if any(order.index(low) > order.index(high) for low, high in beneath):
            continue
        finish, free = [math.inf] * len(damage), {crew: (crew.from_hour * 60, None) for crew in roster}
        for job in order:
            ready = [round(damage[job].details.not_before_hour * 60)]
            ready += [finish[low] for low, high in beneath if high == job]
            for crew in teams[job]:
                depart = after((crew.shift,), int(free[crew][0]), 1) - 1
                done = tuple(end <= depart for end in finish)
                minutes = drive(crew, free[crew][1], job, done) * settings.driving
                ready.append(after((crew.shift,), depart, minutes))
            shifts = tuple(crew.shift for crew in teams[job])
            finish[job] = after(shifts, max(ready), math.ceil(damage[job].details.hours * 60 - 1e-6))
            if finish[job] > min((crew.until_hour or 1e5) * 60 for crew in teams[job]):
                break
            free |= dict.fromkeys(teams[job], (finish[job], job))
        else:
            if [finish[job] for job in order] == sorted(
                finish
            ):  # so each drive knew of every road open by then
                times = sorted({0, horizon, *(end for end in finish if end < horizon)})
                rates = [missing(tuple(end <= time for end in finish)) for time in times[:-1]]
                least = min(least, np.diff(times) @ rates / 60 / settings.period_hours)
    return least


def _worker(settings):
    @cache
    def hours_on(shift):
        begin, end = (int(time[:2]) * 60 + int(time[3:]) for time in (shift or "00:00-00:00").split("-"))
        clock = (np.arange(1440) + round(settings.event_hour * 60)) % 1440
        return (clock >= begin) & (clock < end) if begin < end else (clock >= begin) | (clock < end)

    @cache
    def working(shifts):
        return np.flatnonzero(np.tile(np.all([hours_on(shift) for shift in shifts], axis=0), 400))

    @cache
    def after(shifts, start, minutes):
        if not len(working(shifts)):
            return math.inf
        return (
            int(working(shifts)[np.searchsorted(working(shifts), start) + minutes - 1]) + 1
            if minutes
            else start
        )

    return after


def _driver(city, damage, roster, link_of):
    roads, is_road = np.flatnonzero(city.nodes["layer"] == "road"), city.links["layer"] == "road"

    def nearest(points):
        apart = np.linalg.norm(points[:, None] - city.points[roads], axis=2)
        return {int(node) for row in apart for node in roads[row <= row.min() + 1]}

    def site(one):
        row = (city.link_at if one.type == "link" else city.node_at)[one.layer, one.id]
        links = [row, *city.under[city.under[:, 0] == row, 1]] if one.type == "link" else city.links_of[row]
        return nearest(city.points[[*city.tail[links], *city.head[links]]])

    def closers(link):
        nodes = {
            job
            for job, one in enumerate(damage)
            if one.type == "node" and link in city.links_of[city.node_at[one.layer, one.id]]
        }
        return nodes | {
            link_of[each] for each in (link, *city.under[city.under[:, 1] == link, 0]) if each in link_of
        }

    @cache
    def drive(crew, last, job, done):
        if last is None and crew.lon is None:
            return 0
        at_yard = ((city.nodes["lon"] == crew.lon) & (city.nodes["lat"] == crew.lat)).to_numpy()
        origin = nearest(city.points[at_yard]) if last is None else site(damage[last])
        for closed_kph in (None, 5):
            graph = nx.MultiGraph()
            graph.add_nodes_from(roads.tolist())
            for link in np.flatnonzero(is_road):
                if kph := 30 if all(done[other] for other in closers(link)) else closed_kph:
                    graph.add_edge(city.tail[link], city.head[link], weight=city.length_m[link] * 0.06 / kph)
            reach = nx.multi_source_dijkstra_path_length(graph, origin)
            if found := [reach[node] for node in site(damage[job]) if node in reach]:
                break
        return math.ceil(min(found) - 1e-9)

    return drive
