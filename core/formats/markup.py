"""XML, read as a stream and with no entities, so that a file cannot name other files or swell in memory."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ..base.errors import InputError


def root_tag(start: str) -> str:
    """Return the name of the first element in the start of a text, or "" if it is not XML."""
    found = re.search(r"<(?![?!])(?:\w+:)?(\w+)", re.sub(r"<!--.*?-->", "", start, flags=re.DOTALL))
    return found[1].lower() if found and start.lstrip().startswith("<") else ""


def elements(text: str, name: str, wanted: set[str]) -> Iterator[tuple[str, Element]]:
    """Yield each wanted element with its tag, less its namespace. It is emptied when the next is asked for."""
    body = re.sub(r"^\s*<\?xml[^>]*\?>", "", text, count=1)  # its encoding is already undone
    try:
        for _, element in iterparse(io.BytesIO(body.encode())):
            if (tag := element.tag.rpartition("}")[2]) in wanted:
                yield tag, element
                element.clear()
    except DefusedXmlException as error:
        raise InputError(
            f"{name} defines XML entities, which can read other files. Export it again without them."
        ) from error
    except ParseError as error:
        raise InputError(
            f"{name}, line {error.position[0]}: this is not valid XML, or it is cut short. Export it again."
        ) from error
