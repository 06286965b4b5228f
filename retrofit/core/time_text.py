"""Write times, durations and ranges as a message shows them."""

from retrofit.core.phrases import amount, say


def elapsed(seconds: float) -> str:
    """Format a time since the start of the run in hours and minutes, as EPANET does.

    >>> elapsed(93_000)
    '25:50'
    """
    return f"{int(seconds // 3600)}:{int(seconds % 3600 // 60):02d}"


def clock(seconds: int) -> str:
    """Format a time since the start of the run in hours, minutes and seconds."""
    return f"{elapsed(seconds)}:{seconds % 60:02d}"


def span(seconds: float) -> str:
    """Format a length of time in a unit that does not round it to zero.

    >>> span(5400), span(90), span(2)
    ('1.5 h', '2 min', '2 s')
    """
    if seconds >= 3600:
        return amount(round(seconds / 3600, 1), ",g") + " h"
    return amount(seconds / 60, ".0f") + " min" if seconds >= 60 else amount(seconds, ".0f") + " s"


def between(low: str, high: str) -> str:
    """Join two formatted figures as a range, or give one if they read the same."""
    return low if low == high else say("{low} to {high}", low=low, high=high)
