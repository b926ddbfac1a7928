"""The files that a command reads, so that it replaces none of them."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from ..base.atomic import recover

CITIES = ("city", "add_to")
# A plan may be replaced by its replan, which keeps its past. Files edited in its folder are protected anyway.
NOT_INPUTS = ("out", "save_model", "plan")


def input_files(options: argparse.Namespace) -> list[Path]:
    """Return every file that an option names, with a city folder's, after recovering their folders.

    Every option is tried as a path, so that a new flag cannot be forgotten here.
    """
    from ..city.folder import CITY_FOLDER
    from ..readers.load import BUILT_IN

    paths = []
    for name, value in vars(options).items():
        for text in _texts(None if name in NOT_INPUTS else value):
            if name in CITIES:
                paths += [Path(BUILT_IN.get(text.lower(), text), file) for file in CITY_FOLDER.names]
            paths += map(Path, filter(None, {text, text.partition("=")[2]}))  # as in shelter=list.csv
    for folder in {Path(os.path.realpath(path)).parent for path in paths}:
        recover(folder)
    return list(filter(os.path.isfile, paths))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
