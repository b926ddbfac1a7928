"""Numbers as they are typed in flags and links: `6`, or `water=6,road=4`."""

from collections.abc import Iterable

from .errors import InputError


def parse_number(text: str, where: str, cure: str = "", unit: str = "") -> float:
    """Return the number in `text`, as an int if it is whole. `where` and `cure` go in the error."""
    try:
        number = float(text.strip().removesuffix(unit))
    except ValueError:
        raise InputError(f"{where} has {text!r}, which is not a number{cure and '; '}{cure}.") from None
    return int(number) if number.is_integer() else number


def parse_pairs(
    parts: Iterable[str],
    where: str,
    cure: str,
    *,
    sign: str = "=",
    unit: str = "",
    default: float | None = None,
) -> dict[str, float]:
    """Return the number of each `name=number`. A name alone takes the `default`, if there is one."""
    numbers = {}
    for part in parts:
        name, _, number = part.rpartition(sign)
        if name.strip():
            numbers[name.strip()] = parse_number(number, where, cure, unit)
        elif default is not None:
            numbers[part] = default
        else:
            raise InputError(f"{where} has {part!r}; {cure}.")
    return numbers
