"""Parsing JSON a value at a time, for a file that would take too much memory whole."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from ..base import limits
from ..base.errors import InputError
from .text import check_json, json_bytes

AS_ZERO = bytes.maketrans(b"-123456789", b"0" * 10)
SPACE = re.compile(r"\s*")
WINDOW = 2**20  # characters
ATTRIBUTE_BYTES = 64


def least_bytes(data: bytes) -> int:
    """Return the least memory that reading this GeoJSON a feature at a time would take.

    A list of numbers is cheap, since it is a shape's point and is freed with its feature. Other lists are not.
    """
    blocks = (data[at : at + WINDOW].translate(AS_ZERO, b" \r\n\t") for at in range(0, len(data), WINDOW))
    return len(data) + sum(
        80 * (block.count(b"[") - block.count(b"[0") - block.count(b"[[")) + 64 * block.count(b"{")
        for block in blocks
    )


class JsonStream:
    """JSON text, from which values are parsed one at a time, each within the limit on memory."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name, self.at, self.kept = text, name, 0, 0
        self.window, self.start = "", 0
        self.parse: Callable[[str, int], tuple[Any, int]] = json.JSONDecoder().raw_decode

    def items(self, opening: str, closing: str) -> Iterator[int]:
        """Yield the number of each item of an object or list, for the caller to read."""
        self.expect(opening)
        count = 0
        while self._next() != closing:
            if count:
                self.expect(",")
            yield (count := count + 1)
        self.at += 1

    def expect(self, mark: str) -> None:
        if self._next() != mark:
            raise self._invalid()
        self.at += 1

    def value(self) -> Any:
        self._next()
        size = WINDOW
        while True:
            try:
                value, end = self.parse(self.window, self.at - self.start)
                if end < len(self.window):  # or it may be a number that is cut short
                    self.at = self.start + end
                    return value
            except (ValueError, RecursionError):
                pass
            if self.start + len(self.window) >= len(self.text):
                raise self._invalid()
            self.window, self.start, size = self.text[self.at : self.at + size], self.at, 2 * size
            if size > 2 * WINDOW:
                check_json(self.window.encode(errors="replace"), self.name, self.kept + 3 * len(self.text))

    def keep(self, value: Any) -> Any:
        """Return `value`, after counting the memory that it will hold."""
        nested = isinstance(value, list | dict)
        self.kept += ATTRIBUTE_BYTES + (json_bytes(json.dumps(value).encode()) if nested else 0)
        if self.kept > limits.JSON_MEMORY_BYTES - 2 * len(self.text):
            check_json(b"", self.name, self.kept + 2 * len(self.text))
        return value

    def _next(self) -> str:
        self.at = space.end() if (space := SPACE.match(self.text, self.at)) else self.at
        return self.text[self.at : self.at + 1]

    def _invalid(self) -> InputError:
        line = self.text.count("\n", 0, self.at) + 1
        return InputError(
            f"{self.name}, line {line}: this is not valid GeoJSON, or is cut short. Export it again."
        )
