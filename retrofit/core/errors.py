"""The errors that users see."""

import difflib
from collections.abc import Iterable

from retrofit.core.phrases import capital, joined, say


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
        items = [*items[:most], say("{count} more", count=len(items) - most)]
    if len(items) < 2:
        return joined("", items)
    return say("{others} and {last}", others=joined(", ", items[:-1]), last=items[-1])


def named(noun: str, names: Iterable[str], most: int = 5) -> str:
    """Names after their noun, which is plural if need be.

    >>> named("Tank", ["T1", "T2"])
    'Tanks T1 and T2'
    """
    items = list(names)
    word = noun.lower() if noun.istitle() else noun
    text = say(word + "s" * (len(items) > 1) + " {names}", names=listed(items, most))
    return capital(text) if noun.istitle() else text
