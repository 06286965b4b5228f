"""Define the errors that users see, and word the lists of names in them."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from retrofit.core.phrases import Phrase, capital, joined, say


class RetrofitError(Exception):
    """The base class of every error that Retrofit raises on purpose.

    Examples
    --------
    >>> issubclass(InputError, RetrofitError)
    True
    """


@dataclass(frozen=True)
class Problem:
    """One fault in the input, with its place as data.

    Attributes
    ----------
    file : str or None
        The path or `library:` name of the file at fault. It is None for input given in Python.
    line : int or None
        The line of that file, or the row of a sheet or DataFrame, counted from 1.
    key : str or None
        The study's dotted key, such as ``scenarios[2].stations.main.pump``, whose lists are
        counted from 1. In a table of readings it is the column's header.
    message : str
        What is wrong and how to fix it, without the place.

    Examples
    --------
    >>> line_error("study.toml", 3, "Give a unit.").problems
    [Problem(file='study.toml', line=3, key=None, message='Give a unit.')]
    """

    file: str | None
    line: int | None
    key: str | None
    message: str


class InputError(RetrofitError, ValueError):
    """Bad input. The text names the file, the place and the fix.

    Attributes
    ----------
    problems : list of Problem
        One for each fault that the text reports. There is always at least one.

    Examples
    --------
    >>> import retrofit
    >>> try:
    ...     retrofit.Study(system={"static_head": 20})
    ... except retrofit.InputError as error:
    ...     print(error.problems[0].key, "|", error.problems[0].message)
    system.static_head | 20 needs a unit. Write it in quotes, as "20 m".
    """

    def __init__(self, *args: object, problems: Iterable[Problem] = ()) -> None:
        super().__init__(*args)
        self.problems = list(problems) or [Problem(None, None, None, str(self))]


class OutOfRange(str):
    """The message of an InputError that refuses a number for its size, alone or beside another.

    Other numbers might do, so an evaluator fails that point and lets the search go on.
    """

    __slots__ = ()

    def __str__(self) -> "OutOfRange":
        """Stay of this kind as the error is given its place."""
        return self


def prefixed(words: str, error: InputError) -> str:
    """Put some words before an error's message, and keep its kind."""
    message = f"{words} {error}"
    return OutOfRange(message) if isinstance(str(error), OutOfRange) else message


def place(source: str | Path, line: int | None) -> str:
    """Name a file and its line, as an error's text does."""
    return f"{source}, line {line}" if line else str(source)


def problem_in(
    source: str | Path, line: int | None, message: str, key: str | None = None
) -> Problem:
    """Make the Problem for a fault in a file.

    A `source` that is a Phrase names either a workbook's sheet or an object given in Python.
    """
    if not isinstance(source, Phrase):
        return Problem(str(source), line, key, str(message))
    path, found, sheet = source.partition(', sheet "')
    if found:
        return Problem(path, line, key, f'Sheet "{sheet}: {message}')
    return Problem(None, line, key, str(message))


def line_error(source: str | Path, line: int | None, message: str) -> InputError:
    """Make the error for a fault on one line of a file."""
    text = f"{place(source, line)}: {message}"
    return InputError(text, problems=[problem_in(source, line, message)])


def file_error(source: str | Path, message: str) -> InputError:
    """Make the error for a fault in a file as a whole."""
    return line_error(source, None, message)


def combined_error(errors: Sequence[InputError], *notes: str) -> InputError:
    """Join several errors into one, with a line of text for each and then for each note."""
    text = "\n".join([*map(str, errors), *notes])
    return InputError(text, problems=[x for error in errors for x in error.problems])


def suggest(word: str, known: Iterable[str], what: str) -> str:
    """Write a sentence that offers the nearest known name, or else lists the first few.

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
    """Join names for a sentence, and cut the list short after `most` of them.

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
    """Put a noun before a list of names, in the plural if there are several.

    >>> named("Tank", ["T1", "T2"])
    'Tanks T1 and T2'
    """
    items = list(names)
    word = noun.lower() if noun.istitle() else noun
    text = say(word + "s" * (len(items) > 1) + " {names}", names=listed(items, most))
    return capital(text) if noun.istitle() else text
