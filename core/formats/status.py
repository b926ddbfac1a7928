"""What a record's status says: that it is finished, shut, abandoned or only proposed."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..base.arrays import Bools
from ..base.errors import InputError
from ..base.names import heading
from .cells import NO, NOT_KNOWN, YES
from .fields import Fields
from .headings import STATUS
from .reading import WARNING, quoted

# The meanings of a status. Closed and open are kept as words, since they mean one thing of a report and the
# opposite of a road.
CURRENT, ENDED, CLOSED, OPEN, UNKNOWN = "current", "ended", "closed", "open", "unknown"
MOST_STATUSES = 40

Words = Sequence[tuple[str, str]]  # meanings with their patterns; the first that fits decides
ASSET_WORDS = (
    (
        CURRENT,
        r"(to be|pending|proposed|planned|for) (for )?(abandon|remov|retire|replac)|\bnot (abandon|closed)",
    ),
    (
        ENDED,
        r"aband|\babn?d?\b|retire|remove|propos|planned|inactive|future|demolish|decommission|vacated|unbuilt"
        r"|(out of|not in|no longer in) (service|use)|not (built|constructed|active|operat)|non ?operat"
        r"|paper|disused"
        r"|under construction|destroyed|deleted|disabled|\b(oos|prop)\b",
    ),
    (CLOSED, r"closed|shut"),
    (
        OPEN,
        r"active|in ?service|in use|exist|open|operat|built|constructed|current|live|install|accept|^(act|ex|cv)$"
        r"|public|private|complete|standby",
    ),
)
REPORT_WORDS = (
    (
        CURRENT,
        r"\b(not|un|non|never|to be|being|awaiting|pending|needs?|until|partly|partial|partially|temp|temporary"
        r"|temporarily)\b(?! (a leak|found))|\b(un|in)(repaired|resolved|fixed|finished|complete)|in ?progress"
        r"|complete(ly)? (clos|block|flood|break|broken|fail|wash)|(valve|main|road|street|lane|bridge)s? closed"
        r"|(investigation|assessment|inspection|survey|locates?|isolation) (is )?(complet|done|finished)",
    ),
    (
        ENDED,
        r"complet|repaired|fixed|resolved|finished|restored|cleared|lifted|cancel|duplicate|\bdup|reject|expired"
        r"|\b(done|comp|can|void|voided|ended|archived|invalid)\b|no (leak|break|damage|problem)|not (a leak|found)"
        r"|false alarm|unfounded|(back in|returned to) service|abandon|retired",
    ),
    (CLOSED, r"\bclosed?\b"),
    (OPEN, r"^(re ?)?open(ed)?( to traffic)?$|^passable$"),
    (
        CURRENT,
        r"\bnew\b|\bactive|assign|report|schedul|dispatch|"
        r"ongoing|under|start|hold|wait|confirm|receiv|submit"
        r"|acknowl|investig|isolat|shut|block|flood|impass|damag|broken|leak|closure|detour|restrict|open"
        r"|out of service|^(w?appr|inprg|wsch|wmatl|approved)$",
    ),
)


def meaning(status: str, words: Words) -> str:
    text = heading(status[:200]).replace("_", " ")
    if status.lower() in NOT_KNOWN or text in ("unknown", "unk"):
        return CURRENT
    return next((kind for kind, pattern in words if re.search(pattern, text)), UNKNOWN)


def read_statuses(
    fields: Fields, words: Words, marks: Mapping[re.Pattern[str], Callable[[str], str]]
) -> tuple[pd.Series, pd.Series]:
    """Return each row's status as it is written, and its meaning by `words`.

    The column is found by its heading or else by its values. `marks` gives the headings of columns such as
    `Repaired` or `Date closed`, each with a function from a cell to a status.
    """

    def statuses(key: str) -> pd.Series:
        texts = fields.texts(key)
        mark = next((own for pattern, own in marks.items() if pattern.fullmatch(key)), None)
        return texts.map({text: mark(text) for text in texts.unique()}) if mark else texts

    def meanings(key: str) -> set[str]:
        own = statuses(key).unique()
        return {meaning(status, words) for status in own[: MOST_STATUSES + 1]} if len(own) else set()

    def says_so(key: str) -> bool:
        own = fields.sample(key).unique()
        found = {meaning(status, words) if len(status) < 30 else UNKNOWN for status in own[:12]}
        return len(own) <= 12 and ENDED in found and UNKNOWN not in found

    headed = fields.matching(["lifecyclestatus", "lifecycle", "status", STATUS, "state"])
    worded = [key for key in headed if meanings(key) - {UNKNOWN, CURRENT} or key != "state"]
    telling = [key for key in worded if meanings(key) & {ENDED, CLOSED}]
    telling += [key for key in fields.matching(marks) if meanings(key) & {ENDED, CLOSED}]
    if not telling:
        others = (
            key
            for key in fields.unread()
            if not re.search("name|comment|note|remark|descr|action|cause|reason", key)
        )
        telling = list(filter(says_so, others))
    own = statuses(fields.find([*telling, *worded], "status"))
    return own, own.map({status: meaning(status, words) for status in own.unique()})


def flagged(if_yes: str, if_no: str) -> Callable[[str], str]:
    """Return a function that gives the status of a yes or a no, and leaves other words as they are."""
    return lambda cell: if_yes if cell.lower() in YES else if_no if cell.lower() in NO else cell


def overruled(fields: Fields, statuses: pd.Series) -> pd.Series:
    """Return for each row whether the planner chose to leave its status out, or NaN if they did not say."""
    chosen = {heading(status): float(left) for status, left in fields.reading.leave_out.items()}
    return statuses.map({status: chosen.get(heading(status), np.nan) for status in statuses.unique()}).astype(
        float
    )


def record_statuses(
    fields: Fields, statuses: pd.Series, meanings: pd.Series, left: Bools, name: str
) -> list[str]:
    """Record which statuses were left out, and return a warning if some that were kept are not understood."""
    found = pd.Series(left, statuses.index).groupby(statuses, sort=False).any().drop("", errors="ignore")
    fields.reading.statuses = {str(status): bool(own) for status, own in found.iloc[:MOST_STATUSES].items()}
    title = fields.reading.taken["status"]
    if len(left) and left.all():
        raise InputError(
            f"Every {fields.unit} of {name} is marked as finished or out of use: {title!r} is "
            f"{quoted(found.index)}. To read them anyway, keep a status (--keep STATUS), or read no status "
            "(--column status=)."
        )
    unknown = statuses[(meanings == UNKNOWN) & overruled(fields, statuses).isna()]
    if unknown.empty:
        return []
    return [
        f"{WARNING * (len(found) > 1)}{name}: {fields.unit}s whose {title!r} is not understood were kept: "
        f"{len(unknown):,}, with {quoted(unknown.unique())}. If one means finished or out of use, leave it out "
        "(--leave-out STATUS)."
    ]


ASSET_MARKS = {
    re.compile("(is)?(active|enabled|inservice|inuse|operational)(flag|yn|ind)?"): flagged(
        "Active", "Inactive"
    ),
    re.compile("(is)?(abandoned|retired|proposed|inactive)(flag|yn|ind)?"): flagged("Inactive", "Active"),
}


def out_of_use(
    fields: Fields, name: str, notes: list[str], *, keeps_shut: bool = False
) -> tuple[Bools, Bools]:
    """Return masks of the assets that are abandoned or only proposed, and of those that are there but shut."""
    statuses, meanings = read_statuses(fields, ASSET_WORDS, ASSET_MARKS)
    left = (
        overruled(fields, statuses)
        .fillna(meanings.isin([ENDED] if keeps_shut else [ENDED, CLOSED]).astype(float))
        .to_numpy()
        > 0
    )
    notes += record_statuses(fields, statuses, meanings, left, name)
    shut = left & (meanings == CLOSED).to_numpy() & (not keeps_shut)
    return left & ~shut, shut
