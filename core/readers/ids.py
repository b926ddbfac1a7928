"""Which column of a network's file holds the assets' own ids."""

import re

import pandas as pd

from ..formats.fields import Choice, Fields
from ..formats.headings import ASSET_ID
from ..formats.reading import quoted

USUAL = ("assetid", "facilityid", "pipeid", "linkid", "segmentid", "roadid", "linearid", "osmid")
ANY_NUMBER = re.compile(".+(id|no|num|nbr|number|key|code)")
CODE = r"\S*\d\S*"  # such as P-21


def asset_ids(fields: Fields, own: re.Pattern[str], notes: list[str], *, by_name: bool = False) -> pd.Series:
    """Return each feature's id, or "". A column that only counts rows is the last resort.

    `own` matches the headings for this kind of asset. If `by_name`, names that read as codes will do, as
    hydraulic models export them.
    """

    def tells_apart(key: str) -> bool:
        texts = fields.texts(key)
        filled = texts[texts != ""]
        return bool(2 * len(filled) > len(texts) and filled.nunique() >= 0.8 * len(filled))

    def is_code(key: str) -> bool:
        return tells_apart(key) and bool(fields.sample(key).str.fullmatch(CODE).all())

    headed: list[Choice] = [own, ASSET_ID]
    found = (
        fields.find(USUAL)
        or fields.find(["id"], fits=lambda key: not fields.counts_rows(key))
        or fields.find(headed, fits=lambda key: tells_apart(key) and not fields.counts_rows(key))
        or fields.find(headed, fits=lambda key: tells_apart(key) and key != "featureid")
        or fields.find(["name", "label"] if by_name else [], fits=is_code)
    )
    column = fields.find([found, "id", "objectid"], "id")
    if not found and fields.chosen("id") is None:
        others = [
            key for key in fields.matching([ANY_NUMBER]) if tells_apart(key) and not fields.counts_rows(key)
        ]
        if column or others:
            source = (
                f"are from {fields.headings[column]!r}, which only counts rows" if column else "were made up"
            )
            maybe = f", such as {quoted(fields.headings[key] for key in others)}" if others else ""
            notes.append(
                f"Ids {source}. If the assets have their own, name that column{maybe} (--column id=HEADING)."
            )
    return fields.texts(column)
