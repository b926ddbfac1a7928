"""Each link's head loss as one power of its flow, in L/s and metres: near enough to choose between plans."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from .holes import LPS
from .inp import is_number
from .network import Network

GRAVITY = 9.81
PIPE_EXPONENT = 1.852
LEAST_VALVE_LOSS = 0.2  # velocity heads
USUAL_LIFT_M = 50.0  # at which a pump of constant power is given a curve
WATER_M2_S = 1e-6


class Laws(NamedTuple):
    """By link. The head lost is `resistance * flow**exponent - lift`."""

    resistance: Floats
    exponent: Floats
    usual_flow: Floats  # at 1 m/s, or in the middle of a pump's curve
    lift: Floats
    most: Floats  # the flow that a valve holds it to, or infinity
    setting: Floats  # the head that a valve holds it to, or infinity


class LevelControl(NamedTuple):
    """A link that is opened at one head of a tank, and shut at another."""

    link: int
    tank: int
    shut_m: float
    open_m: float


def link_laws(network: Network) -> Laws:
    count, kind = len(network.links), network.link_kind
    bore = np.nan_to_num(network.diameter_mm, nan=1000.0).clip(min=1) / 1000
    flow, loss = 1000 * np.pi / 4 * bore**2, np.zeros(count)
    pipes = np.flatnonzero(kind == "pipe")
    loss[pipes] = _pipe_loss(network, pipes.tolist(), bore[pipes])
    exponent = np.where(kind == "pipe", PIPE_EXPONENT, 2.0)
    lift, most, setting = np.zeros(count), np.full(count, np.inf), np.full(count, np.inf)
    for link in np.flatnonzero(kind == "valve").tolist():
        row, status = network.links[link], network.status[link]
        stated = status if is_number(status) else row.fields[5]
        acts = is_number(stated) and (status != "OPEN" or network.controlled[link])
        heads = float(stated) if acts and row.word(4) == "TCV" else network.inp.number(row, 6, "minor loss")
        loss[link] = max(heads, LEAST_VALVE_LOSS) / (2 * GRAVITY)
        if acts and row.word(4) == "PRV":
            ground = network.elevation[network.head[link]] * network.metres
            setting[link] = ground + float(stated) * network.pressure_m
        elif acts and row.word(4) == "FCV":
            most[link] = float(stated) * network.m3_day / LPS
        elif acts and row.word(4) == "PBV":
            lift[link] = -float(stated) * network.pressure_m
    for link in np.flatnonzero(kind == "pump").tolist():
        lift[link], flow[link], loss[link], exponent[link] = _pump(network, link)
    return Laws(loss.clip(min=1e-6) / flow**exponent, exponent, flow, lift, most, setting)


def _pipe_loss(network: Network, pipes: list[int], bore: Floats) -> Floats:
    """Return the head that each pipe loses at 1 m/s, by the model's own formula."""
    rows, length = [network.links[pipe] for pipe in pipes], network.length_m[pipes]
    rough = np.array([float(row.fields[5]) for row in rows]).clip(min=1e-9)
    minor = np.array([float(row.fields[6]) if is_number(row.word(6)) else 0.0 for row in rows])
    formula, flow = network.inp.option("HEADLOSS", "H-W").upper(), np.pi / 4 * bore**2
    if formula == "D-W":
        relative = rough * network.metres / 1000 / bore
        friction = 0.25 / np.log10(relative / 3.7 + 5.74 * (WATER_M2_S / bore) ** 0.9) ** 2  # Swamee and Jain
        loss = friction * length / bore / (2 * GRAVITY)
    elif formula == "C-M":
        loss = 10.29 * rough**2 * length * flow**2 / bore**5.33
    else:
        loss = 10.667 * length * (flow / rough) ** PIPE_EXPONENT / bore**4.871
    return np.asarray(loss + minor / (2 * GRAVITY))


def _pump(network: Network, link: int) -> tuple[float, float, float, float]:
    """Return the head at no flow, a usual flow, the fall in head at that flow, and the exponent."""
    stated = network.status[link] if is_number(network.status[link]) else network.pump_value(link, "SPEED")
    speed = (float(stated) if is_number(stated) else 0.0) or 1.0
    curve = network.curves.get(network.pump_value(link, "HEAD"))
    if curve is None:
        kilowatts = float(network.pump_value(link, "POWER") or 1) * (0.7457 if network.us_units else 1.0)
        return 2 * USUAL_LIFT_M, 1000 * kilowatts / GRAVITY / USUAL_LIFT_M, USUAL_LIFT_M, 1.0
    flow, head = curve[:, 0] * network.m3_day / LPS * speed, curve[:, 1] * network.metres * speed**2
    if len(flow) == 1:
        return 4 / 3 * head[0], flow[0], head[0] / 3, 2.0
    top = head[0] + 0.5 * flow[0] * (head[0] - head[1]) / (flow[1] - flow[0])
    falls = (flow > 0) & (head < top)
    log_flow, log_fall = np.log(flow[falls]), np.log(top - head[falls])
    exponent = np.polyfit(log_flow, log_fall, 1, w=flow[falls])[0] if falls.sum() > 1 else 1.0
    usual, fall = (np.exp(np.average(logs, weights=flow[falls] ** 2)) for logs in (log_flow, log_fall))
    return top, usual, fall, float(np.clip(exponent, 1, 4))


def level_controls(network: Network) -> list[LevelControl]:
    """Return the links that simple controls both open and shut by one tank's level."""
    levels: dict[tuple[int, int], dict[bool, float]] = {}
    for row in network.controls:
        tank, link = network.node_at.get(row.fields[5], -1), network.link_at.get(row.fields[1], -1)
        if row.word(3) == "IF" and min(tank, link) >= 0 and network.is_tank[tank] and is_number(row.word(7)):
            shuts = row.word(2) == "CLOSED" or (is_number(row.word(2)) and not float(row.word(2)))
            head = (network.elevation[tank] + float(row.word(7))) * network.metres
            levels.setdefault((link, tank), {})[shuts] = head
    return [
        LevelControl(link, tank, heads[True], heads[False])
        for (link, tank), heads in levels.items()
        if len(set(heads.values())) == 2
    ]
