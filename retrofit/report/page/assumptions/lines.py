"""One line of the assumptions, and the words that several share."""

from pydantic import BaseModel

from retrofit.billing.calendar import Spans, TimeWindow
from retrofit.core.errors import listed
from retrofit.core.phrases import amount, joined, say

Line = tuple[str, str, str]  # what is assumed, its value, and what set it

STUDY, MODEL, DEFAULT = say("study"), say("model"), say("default")
_DAYS = (
    *(say("Mon"), say("Tue"), say("Wed"), say("Thu"), say("Fri"), say("Sat"), say("Sun")),
    say("holidays"),
)
_WEEKDAYS = (0, 1, 2, 3, 4)


def set_by(spec: BaseModel, key: str, otherwise: str = DEFAULT) -> str:
    return STUDY if key in spec.model_fields_set and getattr(spec, key) is not None else otherwise


def percent(share: float) -> str:
    return amount(round(100 * share, 6), "g") + " %"


def days_text(days: tuple[int, ...], season: Spans) -> str:
    """Nothing, for every day of the year."""
    named = say("on {days}", days=listed((_DAYS[x] for x in sorted(days)), 8))
    named = say("on weekdays") if tuple(sorted(days)) == _WEEKDAYS else named
    parts = named * (set(days) != set(TimeWindow.days)), say("in its season") * bool(season)
    return joined(" ", filter(None, parts))
