"""Which column of a damage list holds the city's ids, and not the numbers of its rows or reports."""

import re
from collections.abc import Sequence

import numpy as np

from ..formats.fields import Choice, Fields
from ..formats.headings import ASSET_ID, MAIN_ID, REPORT_NUMBER, ROAD_ID, ROW_NUMBER
from ..formats.reading import WARNING
from .assets import Assets, Report

HEADED: tuple[Choice, ...] = (
    *("assetid", "linkid", "pipeid", "roadid", "asset"),
    *(MAIN_ID, ASSET_ID, ROAD_ID, re.compile("(node|junction)(id|no|number)")),
)
MEASURE = re.compile(
    ".*(diam|size|length|depth|year|date|time|hour|hrs|days|age|count|cost|priority|severity|rank|ward|zone"
    "|district|zip|crew|lane|house|civic|qty|customers|level|class|type|status|pressure|width).*|dia|dn"
)
SAMPLE, MOST_COLUMNS = 200, 200


def id_column(fields: Fields, reports: Sequence[Report], assets: Assets, notes: list[str]) -> str:
    """Return the column of ids, or "". `reports` are the rows as read so far, with their places.

    Small numbers are ids of most cities by chance, so a column of numbers must be borne out by the rows' places.
    """
    if (chosen := fields.chosen("id")) is not None:
        return fields.take("id", chosen)

    def filled(key: str) -> list[Report]:
        texts = fields.texts(key).to_numpy()
        return [reports[at]._replace(id=texts[at]) for at in np.flatnonzero(texts != "")[:SAMPLE]]

    def share(key: str) -> float:
        own = filled(key)
        return sum(bool(assets.named(report)) for report in own) / len(own)

    def is_number(key: str) -> bool:
        return bool(fields.sample(key).str.fullmatch(r"[\d.,]+").mean() > 0.5)

    def credible(key: str) -> bool:
        own, counts = filled(key), fields.counts_rows(key)
        if not is_number(key) and share(key):
            return True
        checks = [check for report in own if (check := assets.bears_out(report, counts)) is not None]
        if not checks:
            return share(key) > 0
        return all(checks) if counts else 2 * sum(checks) >= len(checks)

    plain = fields.find(["id"])
    headed = [key for key in fields.matching(HEADED) if len(fields.sample(key))]
    headed = [key for key in headed if key != "featureid" or not is_number(key)]
    others = [
        key
        for key in fields.unread()[:MOST_COLUMNS]
        if key not in (plain, *headed) and not MEASURE.fullmatch(key) and len(fields.sample(key))
    ]
    is_own = bool(plain) and not is_number(plain) and share(plain) >= 0.5
    found = plain * is_own or next((key for key in headed if share(key) >= 0.5 and credible(key)), "")
    found = found or next((key for key in others if not is_number(key) and share(key) > 0.5), "")
    if found:
        return fields.take("id", found)

    counts = bool(plain) and fields.counts_rows(plain)
    for key in filter(None, [*headed, plain] if counts else [plain, *headed]):
        placed = any(report.place is not None or report.addresses for report in filled(key))
        if not placed or credible(key):
            if (
                key == plain
                and counts
                and len(reports) > 1
                and (others or any(own.addresses for own in reports))
            ):
                notes.append(
                    f"{WARNING}{fields.headings[key]!r} runs 1, 2, 3 like row numbers, and was read as "
                    "the city's ids. If it is not, name their column, or none (--column id=HEADING)."
                )
            return fields.take("id", key)
    if any(report.place is not None or report.addresses for report in reports):
        notes += [
            f"{fields.headings[key]!r} was not read as ids, since the assets with those ids lie elsewhere."
            for key in filter(None, [plain, *headed])
            if share(key) and not fields.counts_rows(key)
        ]
        return fields.take("id", "")
    numbers = [
        key
        for key in others
        if not (fields.counts_rows(key) or ROW_NUMBER.fullmatch(key) or REPORT_NUMBER.fullmatch(key))
        and share(key) >= 0.9
        and fields.sample(key).nunique() > 0.8 * len(fields.sample(key))
    ]
    if len(numbers) == 1:
        notes.append(
            f"{WARNING}{fields.headings[numbers[0]]!r} was read as the ids, only because its numbers are "
            "ids of the city. If that is wrong, name their column (--column id=HEADING)."
        )
    return fields.take("id", numbers[0] if len(numbers) == 1 else "")
