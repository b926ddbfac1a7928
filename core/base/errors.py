"""The errors that Mendmap raises on purpose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

MOST_SHOWN = 10
LONGEST_SHOWN = 2_000  # characters; a problem may quote a huge cell


class InputError(ValueError):
    """Input that cannot be used. The message is for the planner: it names the cause and the cure."""

    @classmethod
    def listing(cls, problems: Sequence[str]) -> "InputError":
        """Return one error that lists several problems, so that they can be mended in one go."""
        half = LONGEST_SHOWN // 2
        lines = [
            line if len(line) <= LONGEST_SHOWN else f"{line[:half]} ... {line[-half:]}"
            for line in problems[:MOST_SHOWN]
        ]
        if len(problems) > MOST_SHOWN:
            lines.append(f"... and {len(problems) - MOST_SHOWN:,} more.")
        return cls("\n".join(lines))


@contextmanager
def refusing(message: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a library's `errors` into an `InputError` with this message."""
    try:
        yield
    except errors as error:
        if isinstance(error, InputError):
            raise
        raise InputError(message) from error
