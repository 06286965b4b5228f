"""Text for people, which can be said again in other units or another language."""

from retrofit.core.phrases.display import LANGUAGES, SYSTEMS, Language, Measure, System, Voice
from retrofit.core.phrases.phrase import Phrase, amount, capital, joined, plain_data, say, unit

__all__ = [
    "LANGUAGES",
    "SYSTEMS",
    "Language",
    "Measure",
    "Phrase",
    "System",
    "Voice",
    "amount",
    "capital",
    "joined",
    "plain_data",
    "say",
    "unit",
]
