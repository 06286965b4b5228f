"""The errors that users see."""

import difflib
from collections.abc import Iterable


class RetrofitError(Exception):
    """Base of every error that Retrofit raises on purpose."""


class InputError(RetrofitError, ValueError):
    """Bad input. The message names the file, the place and the fix."""


def suggest(word: str, known: Iterable[str], what: str) -> str:
    """A sentence that offers the nearest known name, or else lists the first few.

    >>> suggest("efficency", ["power", "efficiency"], "keys")
    'Did you mean "efficiency"?'
    """
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    if not names:
        return f"There are no {what}."
    return f"The {what} are {listed(names, 12)}."


def listed(names: Iterable[str], most: int = 5) -> str:
    """Names for a sentence, cut short when there are many.

    >>> listed("abcd", 2)
    'a, b and 2 more'
    """
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(noun: str, names: Iterable[str], most: int = 5) -> str:
    """Names after their noun, which is plural if need be.

    >>> named("Tank", ["T1", "T2"])
    'Tanks T1 and T2'
    """
    items = list(names)
    return f"{noun}{'s' * (len(items) > 1)} {listed(items, most)}"
