"""The scenario file: a plan with all that it was made from, as JSON in a zip."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.atomic import digest, recover
from ..base.clock import parse_start
from ..base.errors import InputError
from ..city.model import City
from ..city.validate import check_city
from ..damage.durations import DurationRule, check_durations
from ..damage.model import check_damage
from ..formats.text import check_json
from ..game.keys import key_nodes
from ..operations.plan import OperationsPlan
from ..planner import score_bookings, score_schedule
from ..report.tasks import check_start
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from ..service.model import Service
from .checks import check_city_facts, check_coalitions, check_situation, check_types
from .operations import (
    details_json,
    operations_json,
    saved_bookings,
    saved_minimised,
    saved_situation,
    with_saved_details,
)
from .records import BEGUN, CITY, COALITION, DURATION_RULE, MEMBER, REPAIR, settings_from_json, settings_json

FORMAT = 2
STUDY_FORMAT = 1  # a study plan needs nothing newer, and so opens in earlier versions too
SCENARIO_FILE = "scenario.mendmap"
DOCUMENT = "scenario.json"
CITY_TABLES = ("nodes", "links", "dependencies")
RESULTS = ("lost_bound", "status", "penalty", "seconds", "notes")
BLOCK_BYTES = 2**22
TOLERANCE = 1e-4  # between the service in the file and that of the replay, as a share of full service
EDITED = "The scenario file was edited after it was saved, so its bound is left out."
NOW_WEIGHTED = "This plan was made when the demand objective ignored priorities, so its bound is left out."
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
        "format": FORMAT if isinstance(plan, OperationsPlan) else STUDY_FORMAT,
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
        "city": {key: value for key, value in (city | tables).items() if key != "valves" or value},
        "extras": {**rules, **(extras or {})},
    }
    if any(details := details_json(plan.damage)):
        document["details"] = details
    if isinstance(plan, OperationsPlan):
        check_start(plan, start)
        document["operations"] = operations_json(plan)
    document["checksum"] = _checksum(document)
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
        check_types("name", [document["name"]], str)
        start = parse_start(document["start"]) if document["start"] else None
        plan, extras = _plan(document), dict(document["extras"])
        durations = _durations(extras.pop("durations", None))
        return Scenario(plan, start, document["name"], extras, durations)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except MALFORMED as error:
        raise InputError(f"{name} is damaged ({error!r}). Save the scenario again.") from error


def read_scenario(source: str | Path) -> Scenario:
    """Reopen a plan folder or a scenario file."""
    path = Path(source)
    if path.is_dir():
        path /= SCENARIO_FILE
    recover(Path(os.path.realpath(path)).parent)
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
            if archive.getinfo(DOCUMENT).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # the others unpack without limit
            with archive.open(DOCUMENT) as file:
                size = _checked_size(file)
                file.seek(0)
                document: dict[str, Any] = json.loads(file.read(size))
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, OSError) as error:
        raise InputError("it is not a whole Mendmap scenario. Choose a file ending in .mendmap.") from error
    check_types("format", [document["format"]], int)
    if document["format"] > FORMAT:
        raise InputError(
            f"it has format {document['format']}, and this Mendmap reads up to {FORMAT}. Upgrade Mendmap."
        )
    return document


def _checked_size(file: IO[bytes]) -> int:
    """Return a JSON stream's bytes, or refuse it if parsing would take too much memory. Nothing is kept."""
    size = memory = 0
    try:
        while block := file.read(BLOCK_BYTES):
            size, memory = size + len(block), check_json(block, DOCUMENT, memory)
    except InputError as error:
        raise InputError("it unpacks to far more than any city's scenario. Save it again.") from error
    return size


def _plan(document: Mapping[str, Any]) -> Plan:
    """Return the plan that the saved schedule gives. Its service, ranks and penalty are computed again."""
    city, settings = _city(document["city"]), settings_from_json(document["settings"])
    check_city_facts(city)
    check_city(city)
    damage = with_saved_details(tuple(map(REPAIR.from_row, document["damage"])), document.get("details"))
    check_types("durations", (repair.duration for repair in damage), int)
    check_damage(city, damage)
    start, crew, result = document["schedule"]["start"], document["schedule"]["crew"], document["result"]
    check_types("the schedule and the notes", [start, crew, result["notes"]], list)
    check_types("starts", start, int)
    check_types("crews and notes", [*crew, *result["notes"]], str)
    if not 0 <= result["seconds"] < math.inf:
        raise ValueError("seconds must be 0 or more")
    timed = dict(document["operations"]) if settings.operational else None
    situation = (
        saved_situation(timed, settings.period_hours)
        if timed is not None
        else _situation(document["situation"])
    )
    check_situation(situation, damage)
    coalitions = tuple(
        COALITION.from_dict(item | {"members": tuple(map(MEMBER.from_dict, item["members"]))})
        for item in document["coalitions"]
    )
    is_as_saved = document.get("checksum") == _checksum(document)
    # Finding the key nodes again takes many seconds in a large city, on a machine that has not seen it.
    keys = [each.key for each in coalitions] if is_as_saved else key_nodes(city, settings).tolist()
    check_coalitions(coalitions, keys, city, settings)
    rules: dict[str, Any] = {"situation": situation, "coalitions": coalitions}
    if timed is None:
        plan = score_schedule(city, damage, settings, start, crew, **rules)
    else:
        plan = score_bookings(city, damage, settings, saved_bookings(timed, damage), **rules)
        if is_as_saved and timed.get("minimised"):  # only EPANET could check it
            plan = replace(plan, minimised=saved_minimised(timed["minimised"]))
        result = result | {"lost_bound": None, "status": "feasible"}
    plan = replace(plan, seconds=float(result["seconds"]), notes=tuple(result["notes"]))
    is_as_timed = timed is None or abs(plan.lost - timed["lost"]) <= TOLERANCE * max(plan.service.intact, 1)
    if is_as_timed and _gives(plan.service, document["service"]):
        return _with_bound(plan, result, is_edited="checksum" in document and not is_as_saved)
    if "checksum" not in document and settings.objective == "demand" and (city.nodes["weight"] != 1).any():
        return replace(plan, notes=(*plan.notes, NOW_WEIGHTED))
    raise InputError("its schedule does not give the service that it records. Make the plan again.")


def _gives(service: Service, saved: Mapping[str, Any]) -> bool:
    """Return whether the replay's service is the saved one, period by period."""
    recorded, slack = np.array([*saved["value"], saved["intact"]], float), TOLERANCE * max(service.intact, 1)
    # Earlier versions stopped before a layer of no weight was back, once the value was whole.
    whole = (service.value[len(recorded) - 1 :] == service.intact).all()
    replayed = np.r_[service.value[: len(recorded) - 1] if whole else service.value, service.intact]
    return recorded.shape == replayed.shape and np.allclose(recorded, replayed, rtol=0, atol=slack)


def _with_bound(plan: Plan, result: Mapping[str, Any], *, is_edited: bool) -> Plan:
    """Return the plan with the saved bound and status, if they can be true. Only a solve could prove them."""
    bound, status = result["lost_bound"], result["status"]
    check_types("lost_bound", [bound], int, float, type(None))
    if bound is None and status == "feasible":
        return plan
    slack = TOLERANCE * max(plan.service.intact, 1)
    is_possible = bound is not None and 0 <= bound <= plan.lost + slack
    if is_possible and status == "optimal" and bound < plan.lost - slack:
        # Under a penalty, an edited schedule may lose more than the bound and be as good.
        status, is_possible = "feasible", plan.settings.keeps_ranks and plan.settings.penalty > 0
    if not is_possible or status not in ("feasible", "optimal"):
        raise InputError("its bound or its status cannot be true of its schedule. Make the plan again.")
    if is_edited:
        return replace(plan, notes=(*plan.notes, EDITED))
    return replace(plan, lost_bound=float(bound), status=status)


def _checksum(document: Mapping[str, Any]) -> str:
    """Return a digest of the bound and of the problem for which it was proven. It shows edits, not forgery."""
    problem = [document[key] for key in ("city", "settings", "damage", "situation", "coalitions")]
    claims = [document["result"][key] for key in ("lost_bound", "status")]
    if document.get("operations", {}).get("minimised"):
        claims += [document["operations"], document.get("details")]
    return digest(json.dumps([problem, claims], default=_plain).encode())


def _durations(saved: Any) -> tuple[DurationRule, ...] | None:
    """Return the rules, or None if they are unusable. The plan has its own durations, so it still opens."""
    try:
        rules = tuple(map(DURATION_RULE.from_row, saved))
        check_types("names", (text for rule in rules for text in (rule.layer, rule.type, rule.kind)), str)
        check_types("sizes", (rule.min_diameter_mm for rule in rules), int, float, type(None))
        check_durations(rules)
    except MALFORMED:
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
    for name in CITY_TABLES:  # pandas would repeat a lone value down the whole table
        check_types("columns", saved[name].values(), list)
    tables = {name: pd.DataFrame(saved[name]) for name in CITY_TABLES}
    check_types("synthetic and sources", [saved["synthetic"], saved["sources"]], list)
    lists = {name: tuple(saved[name]) for name in ("synthetic", "sources")}
    valves = tuple((link, node) for link, node in saved.get("valves", ()))
    check_types("valves", (name for valve in valves for name in valve), str)
    return CITY.from_dict({**saved, **tables, **lists, "valves": valves})


def _situation(saved: Mapping[str, Any]) -> Situation:
    return Situation(
        now=saved["now"],
        begun={tuple(row[:3]): BEGUN.from_row(row[3:]) for row in saved["begun"]},
        pinned={tuple(row[:3]): row[3] for row in saved["pinned"]},
        postponed={tuple(row[:3]): row[3] for row in saved["postponed"]},
    )


def _service_json(service: Service) -> dict[str, Any]:
    """Return the service as JSON. Demand met is saved as its changes between periods, which are few."""
    met: list[Any] = [[[], []]] * len(service.met)
    for period, (nodes, amounts) in service.met.changes.items():
        met[period] = [nodes.tolist(), amounts.tolist()]
    return {
        "intact": service.intact,
        "value": service.value.tolist(),
        "share": service.share.tolist(),
        "met": met,
    }
