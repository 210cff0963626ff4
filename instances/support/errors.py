"""What the package raises or warns of when the input is at fault."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input that is usable but probably not what was meant."""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put a place before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn_of(names: Any, text: str) -> None:
    """One warning that ends with the first few names, if there are any."""
    if len(names):
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        warnings.warn(f"{text}: {', '.join(map(repr, names[:5]))}{more}", InputWarning, stacklevel=2)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them if they are few."""
    words = list(known)
    lower = {name.lower(): name for name in words}
    close = difflib.get_close_matches(word.lower(), lower, n=1)
    close = close or [name for name in lower if len(word) > 2 and name.startswith(word.lower())]
    if close:
        return f"; did you mean {lower[close[0]]!r}?"
    return f"; expected one of: {', '.join(words)}" if 0 < len(words) <= 20 else ""
