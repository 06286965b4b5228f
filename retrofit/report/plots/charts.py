"""The charts of the report's page."""

from dataclasses import dataclass

from retrofit.phrases import Voice
from retrofit.search.optimiser.answer import Answer
from retrofit.search.swept import Swept
from retrofit.study.design.designer import Designed
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison


@dataclass(frozen=True)
class Chart:
    """The title and the caption are Phrases, and are not in the SVG."""

    section: str
    title: str
    caption: str
    svg: str
    half: bool = False  # drawn for half the page's width


def of_comparison(comparison: Comparison, voice: Voice, best: Outcome | None) -> list[Chart]:
    return []


def of_answer(answer: Answer, voice: Voice) -> list[Chart]:
    return []


def of_sweep(swept: Swept, voice: Voice) -> list[Chart]:
    return []


def of_design(designed: Designed, voice: Voice) -> list[Chart]:
    return []
