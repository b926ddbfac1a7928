"""The scenario file: a plan with all that it was made from, as JSON in a zip."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.clock import parse_start
from ..base.errors import InputError
from ..city.model import City
from ..city.validate import check_city
from ..damage.durations import DurationRule, check_durations
from ..damage.model import check_damage
from ..game.coalitions import Coalition
from ..planner import score_schedule
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from ..service.model import Service
from .records import BEGUN, CITY, COALITION, DURATION_RULE, MEMBER, REPAIR, settings_from_json, settings_json

FORMAT = 1
SCENARIO_FILE = "scenario.mendmap"
DOCUMENT = "scenario.json"
CITY_TABLES = ("nodes", "links", "dependencies")
RESULTS = ("lost_bound", "status", "penalty", "seconds", "notes")
TOLERANCE = 1e-4  # between the service in the file and that of the replay, as a share of full service
MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True, eq=False)
class Scenario:
    plan: Plan
    start: datetime | None = None  # the calendar time of the event
    name: str = ""
    extras: Mapping[str, Any] = field(default_factory=dict)  # JSON that a caller saved with the plan
    durations: tuple[DurationRule, ...] | None = None  # the repair-time rules, if usable ones were saved


def save_scenario(
    plan: Plan,
    start: datetime | None = None,
    name: str = "",
    extras: Mapping[str, Any] | None = None,
    durations: Sequence[DurationRule] | None = None,
) -> bytes:
    rules = {} if durations is None else {"durations": list(map(DURATION_RULE.to_row, durations))}
    situation, city = plan.situation, CITY.to_dict(plan.city)
    tables = {table: {str(key): _cells(city[table][key]) for key in city[table]} for table in CITY_TABLES}
    document = {
        "format": FORMAT,
        "name": name,
        "start": start.isoformat() if start else None,
        "settings": settings_json(plan.settings, brief=True),
        "damage": [REPAIR.to_row(repair._replace(duration=int(repair.duration))) for repair in plan.damage],
        "situation": {
            "now": situation.now,
            "begun": [[*key, *BEGUN.to_row(begun)] for key, begun in situation.begun.items()],
            "pinned": [[*key, period] for key, period in situation.pinned.items()],
            "postponed": [[*key, period] for key, period in situation.postponed.items()],
        },
        "schedule": {"start": plan.start.tolist(), "crew": plan.crew},
        "result": {key: getattr(plan, key) for key in RESULTS},
        "coalitions": [
            COALITION.to_dict(item) | {"members": list(map(MEMBER.to_dict, item.members))}
            for item in plan.coalitions
        ],
        "service": _service_json(plan.service),
        "city": city | tables,
        "extras": {**rules, **(extras or {})},
    }
    text = json.dumps(document, separators=(",", ":"), allow_nan=False, default=_plain)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        entry = zipfile.ZipInfo(DOCUMENT)  # undated, so the same plan gives the same bytes
        entry.external_attr = 0o644 << 16
        archive.writestr(entry, text, zipfile.ZIP_DEFLATED, compresslevel=3)
    return file.getvalue()


def open_scenario(data: bytes, name: str = "The scenario file") -> Scenario:
    """Reopen a saved scenario, after replaying its schedule. `name` is the file's, for messages."""
    try:
        document = _document(data)
        start = parse_start(document["start"]) if document["start"] else None
        plan, extras = _plan(document), dict(document["extras"])
        durations = _durations(extras.pop("durations", None))
        return Scenario(plan, start, str(document["name"]), extras, durations)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except MALFORMED as error:
        raise InputError(f"{name} is damaged ({error!r}). Save the scenario again.") from error


def read_scenario(source: str | Path) -> Scenario:
    """Reopen a plan folder or a scenario file."""
    path = Path(source)
    if path.is_dir():
        path /= SCENARIO_FILE
    if not path.is_file():
        raise InputError(f"There is no {path}. Give a folder written by `mendmap plan`, or a .mendmap file.")
    with path.open("rb") as file:
        return open_scenario(file.read(limits.FILE_BYTES + 1), str(path))


def read_plan(source: str | Path) -> Plan:
    """Return the plan in a plan folder or a scenario file."""
    return read_scenario(source).plan


def _document(data: bytes) -> dict[str, Any]:
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"it is over the limit of {limits.FILE_BYTES // 2**20} MB.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = archive.getinfo(DOCUMENT).file_size
            if size > limits.UNPACKED_BYTES:
                raise InputError(f"it unpacks to over the limit of {limits.UNPACKED_BYTES // 2**20:,} MB.")
            with archive.open(DOCUMENT) as file:
                document: dict[str, Any] = json.loads(file.read(size))
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, OSError) as error:
        raise InputError("it is not a whole Mendmap scenario. Choose a file ending in .mendmap.") from error
    if document["format"] > FORMAT:
        raise InputError(
            f"it has format {document['format']}, and this Mendmap reads up to {FORMAT}. Upgrade Mendmap."
        )
    return document


def _plan(document: Mapping[str, Any]) -> Plan:
    city, settings = _city(document["city"]), settings_from_json(document["settings"])
    check_city(city)
    damage = tuple(map(REPAIR.from_row, document["damage"]))
    check_damage(city, damage)
    schedule, result = document["schedule"], document["result"]
    if not len(schedule["start"]) == len(schedule["crew"]) == len(damage):
        raise ValueError("the schedule and the damage list differ in length")
    start, crew = np.array(schedule["start"], dtype=np.int64), tuple(map(str, schedule["crew"]))
    situation, coalitions = _situation(document["situation"]), _coalitions(document["coalitions"], city)
    replayed = score_schedule(city, damage, settings, start, crew, situation=situation, coalitions=coalitions)

    plan = replace(
        replayed,
        service=_service(document["service"], replayed.service),
        lost_bound=None if result["lost_bound"] is None else float(result["lost_bound"]),
        status=str(result["status"]),
        penalty=float(result["penalty"]),
        seconds=float(result["seconds"]),
        notes=tuple(map(str, result["notes"])),
    )
    slack = TOLERANCE * max(plan.service.intact, 1)
    bound = plan.lost_bound
    # With a penalty, or for utilities that plan alone, the best plan need not be the one that loses least.
    must_meet = plan.status == "optimal" and not settings.penalty and settings.method != "independent"
    least = plan.lost - slack if must_meet else -math.inf
    if plan.status not in ("feasible", "optimal") or not (
        bound is None or least <= bound <= plan.lost + slack
    ):
        raise InputError("its bound or its status cannot be true of its schedule. Make the plan again.")
    return plan


def _durations(saved: Any) -> tuple[DurationRule, ...] | None:
    """Return the rules, or None if they are unusable. The plan has its own durations, so it still opens."""
    try:
        rules = tuple(map(DURATION_RULE.from_row, saved))
        check_durations(rules)
    except (TypeError, ValueError):
        return None
    return rules


def _plain(value: Any) -> Any:
    """Convert what JSON cannot hold: NumPy's numbers, and the values of a city's further columns."""
    return value.item() if isinstance(value, np.generic) else str(value)


def _cells(column: pd.Series) -> list[Any]:
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = None
    return list(cells.tolist())


def _city(saved: Mapping[str, Any]) -> City:
    tables = {name: pd.DataFrame(saved[name]) for name in CITY_TABLES}
    lists = {name: tuple(map(str, saved[name])) for name in ("synthetic", "sources")}
    return CITY.from_dict({**saved, **tables, **lists})


def _situation(saved: Mapping[str, Any]) -> Situation:
    return Situation(
        now=int(saved["now"]),
        begun={tuple(row[:3]): BEGUN.from_row([int(row[3]), str(row[4])]) for row in saved["begun"]},
        pinned={tuple(row[:3]): int(row[3]) for row in saved["pinned"]},
        postponed={tuple(row[:3]): int(row[3]) for row in saved["postponed"]},
    )


def _coalitions(saved: list[dict[str, Any]], city: City) -> tuple[Coalition, ...]:
    """Return the saved coalitions. Forming them again might break ties otherwise on another machine."""
    coalitions = tuple(
        COALITION.from_dict(item | {"members": tuple(map(MEMBER.from_dict, item["members"]))})
        for item in saved
    )
    nodes = [node for item in coalitions for node in (item.key, *(member.node for member in item.members))]
    if len(set(nodes) & set(range(len(city.nodes)))) < len(nodes):
        raise ValueError("a coalition has a node of another, or one that is not in the city")
    return coalitions


def _service_json(service: Service) -> dict[str, Any]:
    """Return the service as JSON. Demand met is saved as its changes between periods, which are few."""
    changed = np.diff(service.met, axis=0, prepend=0.0) != 0
    met = [
        [np.flatnonzero(new).tolist(), now[new].tolist()]
        for now, new in zip(service.met, changed, strict=True)
    ]
    return {
        "intact": service.intact,
        "value": service.value.tolist(),
        "share": service.share.tolist(),
        "met": met,
    }


def _service(saved: Mapping[str, Any], replayed: Service) -> Service:
    """Return the saved service if it agrees with the replay, which may share out a shortage otherwise."""
    value, share = np.array(saved["value"], dtype=float), np.array(saved["share"], dtype=float)
    slack = TOLERANCE * max(replayed.intact, 1)
    if (
        (value.shape, share.shape) != (replayed.value.shape, replayed.share.shape)
        or len(saved["met"]) != len(value)
        or not np.allclose([*value, saved["intact"]], [*replayed.value, replayed.intact], rtol=0, atol=slack)
    ):
        raise InputError("its schedule does not give the service that it records. Make the plan again.")
    met = np.zeros(replayed.met.shape)
    for period, (nodes, amounts) in enumerate(saved["met"]):
        met[period] = met[max(period - 1, 0)]
        met[period, np.array(nodes, dtype=np.int64)] = amounts
    return Service(share=share, met=met, value=value, intact=float(saved["intact"]))
