"""One line of a report's assumptions, and the words that several lines share."""

from collections.abc import Collection

from pydantic import BaseModel

from retrofit.core.phrases import amount, say

Assumption = tuple[str, str, str]  # what is assumed, its value, and what set it

STUDY, MODEL, DEFAULT = say("study"), say("model"), say("default")


def stated_keys(table: BaseModel | None) -> frozenset[str]:
    """Return the keys to which one of the study's tables gives a value."""
    given = table.model_fields_set if table else ()
    return frozenset(key for key in given if getattr(table, key) is not None)


def set_by(stated: Collection[str], key: str, otherwise: str = DEFAULT) -> str:
    """Say that the study set a value if its key is among those `stated`, or else what did."""
    return STUDY if key in stated else otherwise


def percent(share: float) -> str:
    """Write a fraction as a percentage, with no needless digits."""
    return amount(round(100 * share, 6), "g") + " %"
