"""The damage list as the operations model reads it: a table of each repair's hours and needs."""

import pandas as pd

from ..damage.model import Details, Repair
from .workspace import Workspace

KEY = ["layer", "type", "id"]
TYPES = {"hours": float, "not_before_hour": float, "skill": str, "crews_needed": "Int64", "failure": str}


def details_table(work: Workspace) -> pd.DataFrame:
    rows = [(*repair.key, *(getattr(repair.details, name) for name in TYPES)) for repair in work.damage]
    return pd.DataFrame(rows, columns=[*KEY, *TYPES]).astype(dict.fromkeys(KEY, str) | TYPES)


def edit_details(work: Workspace, table: pd.DataFrame) -> None:
    """Use an edited `details_table`. Blank hours are estimated, and so are those that were and are unchanged."""
    before = {one.key: (one, hours) for one, hours in zip(work.damage, work.inputs.hours, strict=True)}
    damage, stated = [], []
    for row in table.astype(TYPES).astype(object).where(table.notna(), None).to_dict("records"):
        layer, kind, name = (str(row[column] or "").strip() for column in KEY)
        old, hours = before.get((layer, kind, name), (Repair(layer, kind, name, 1), None))
        stated.append(hours if row["hours"] == old.details.hours else row["hours"])
        damage.append(
            old.with_details(**{each: row[each] or Details._field_defaults[each] for each in TYPES})
        )
    work.set_damage(tuple(damage), tuple(stated))
