"""Text for people, which can be said again in other units or another language."""

from retrofit.phrases.phrase import Phrase, amount, capital, joined, plain_data, say, unit
from retrofit.phrases.voice import LANGUAGES, SYSTEMS, Language, Measure, System, Voice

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
