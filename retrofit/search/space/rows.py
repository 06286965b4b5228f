"""What is asked of a worker, and the rows of results that come back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.study.results.summary import SUMMARY_KEYS

FIGURES = tuple(key for key in SUMMARY_KEYS if key not in ("name", "status"))
COLUMN = {key: i for i, key in enumerate(FIGURES)}

Levels = tuple[int, ...]  # one row's
AtHand = Callable[[Sequence[int]], None]  # is told the rows that the next piece of work is for


@dataclass(frozen=True)
class RowBatch:
    """A level stands for the same value in every batch of a sweep."""

    levels: dict[int, Levels]  # by row
    values: list[dict[int, Any]]  # by key, and then by level


class RowStatus(NamedTuple):
    status: str
    recommendable: bool
    method: str  # "simulated", "shared duty" or "log"; empty if it failed
    reason: str = ""
    code: str = ""  # of the finding that the reason starts with; it is not stored


def failure(reason: str) -> RowStatus:
    return RowStatus("failed", False, "", reason)


@dataclass
class RowResults:
    """NaN is a figure that a row does not have."""

    numbers: list[int] = field(default_factory=list)
    verdicts: list[RowStatus] = field(default_factory=list)
    blocks: list[Array] = field(default_factory=list)

    def add(
        self, numbers: Sequence[int], verdicts: Sequence[RowStatus], figures: dict[str, Any]
    ) -> None:
        """Each figure is one for all these rows, or one for each."""
        block = np.full((len(numbers), len(FIGURES)), np.nan)
        for key, x in figures.items():
            if x is not None and key in COLUMN:
                block[:, COLUMN[key]] = x
        self.numbers += numbers
        self.verdicts += verdicts
        self.blocks.append(block)

    @property
    def figures(self) -> Array:
        return np.concatenate([np.empty((0, len(FIGURES))), *self.blocks])
