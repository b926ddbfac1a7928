"""Results that are kept for as long as the city or plan that they describe."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

Subject = TypeVar("Subject")
Result = TypeVar("Result")


def once_each(compute: Callable[[Subject], Result]) -> Callable[[Subject], Result]:
    """Cache a function's result for as long as its argument lives. Treat the shared result as read-only."""
    results: WeakKeyDictionary[Subject, Result] = WeakKeyDictionary()

    @wraps(compute)
    def kept(subject: Subject) -> Result:
        if subject not in results:
            results[subject] = compute(subject)
        return results[subject]

    return kept
