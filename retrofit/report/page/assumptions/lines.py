"""One line of the assumptions, and the words that several share."""

from pydantic import BaseModel

from retrofit.core.phrases import amount, say

Line = tuple[str, str, str]  # what is assumed, its value, and what set it

STUDY, MODEL, DEFAULT = say("study"), say("model"), say("default")


def set_by(spec: BaseModel, key: str, otherwise: str = DEFAULT) -> str:
    return STUDY if key in spec.model_fields_set and getattr(spec, key) is not None else otherwise


def percent(share: float) -> str:
    return amount(round(100 * share, 6), "g") + " %"
