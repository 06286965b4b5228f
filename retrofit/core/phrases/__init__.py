"""Text for people, which can be shown in other units or another language."""

from retrofit.core.phrases.display import (
    LANGUAGES,
    SYSTEMS,
    DisplaySettings,
    Language,
    Measure,
    System,
)
from retrofit.core.phrases.phrase import Phrase, amount, capital, joined, plain_data, say, unit

__all__ = [
    "LANGUAGES",
    "SYSTEMS",
    "DisplaySettings",
    "Language",
    "Measure",
    "Phrase",
    "System",
    "amount",
    "capital",
    "joined",
    "plain_data",
    "say",
    "unit",
]
