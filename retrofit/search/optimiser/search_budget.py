"""The time, the evaluations and the workers that a search may use.

A search runs inside `with budget.part(share)`, and calls `spend` before each piece of work. When
its share is used up, `spend` raises, and the block ends quietly with the best found so far. Ctrl-C
ends it in the same way, so no search needs any code of its own for stopping.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Literal

from retrofit.core.phrases import say
from retrofit.search.optimiser.search_workers import SearchWorkers
from retrofit.search.sweep.driver import Progress

Stop = Literal["time_limit", "evaluations", "interrupted"]

_REPORT_S = 0.2


class _BudgetSpentError(Exception):
    pass


class SearchBudget:
    """What is left of a search. With no time limit it ignores the clock, so a seed repeats it."""

    def __init__(self, seconds: float, evaluations: float, progress: Progress | None) -> None:
        self._start, self._progress = time.monotonic(), progress
        self._most_seconds, self._most_evaluations = seconds, evaluations
        self._part_ends_s = self._part_ends_at = math.inf  # in seconds, and in evaluations
        self._reserved_s = self._next_report_s = self._part_began_at = 0.0
        self.evaluations = 0.0  # one is a simulation of the whole period
        self.stopped: Stop | None = None
        self.note = ""  # on the best so far, for the progress bar
        self.workers = SearchWorkers()

    @property
    def seconds(self) -> float:
        """The time since the search began."""
        return time.monotonic() - self._start

    @property
    def evaluations_left(self) -> float:
        """The evaluations that the current part may still make."""
        return self._part_ends_at - self.evaluations

    @property
    def seconds_left(self) -> float:
        """The time that the current part may still take."""
        return self._part_ends_s - self.seconds

    @property
    def interrupted(self) -> bool:
        """Whether the user has pressed Ctrl-C."""
        return self.stopped == "interrupted"

    def has_time_for(self, seconds: float) -> bool:
        """Tell whether work of this length would end within the whole limit, with no Ctrl-C."""
        return not self.interrupted and self.seconds + seconds <= self._most_seconds

    def extend_to(self, seconds: float) -> None:
        """Raise the whole time limit to this, if it is less."""
        self._most_seconds = max(self._most_seconds, seconds)

    def reserve(self, seconds: float) -> None:
        """Set time aside for the runs that confirm the answer, up to half of the limit."""
        self._reserved_s = min(seconds, self._most_seconds / 2)

    @contextlib.contextmanager
    def part(self, share: float) -> Iterator[None]:
        """Let a block use this share of what is left, and then end it quietly."""
        now_s, spent = self.seconds, self.evaluations
        self._part_ends_s = now_s + share * (self._most_seconds - self._reserved_s - now_s)
        self._part_ends_at = spent + share * (self._most_evaluations - spent)
        self._part_began_at = spent
        try:
            yield
        except _BudgetSpentError:
            pass
        except KeyboardInterrupt:
            self.stopped = "interrupted"
        finally:
            self._part_ends_s = self._part_ends_at = math.inf

    def spend(self, evaluations: float = 1.0) -> None:
        """Count work that is about to be done, or end the part. Its first is never refused."""
        seconds = self.seconds
        late, too_many = seconds > self._part_ends_s, evaluations > self.evaluations_left + 1e-9
        if (late or too_many) and self.evaluations > self._part_began_at:
            self.stopped = "time_limit" if late else "evaluations"
            if not late:
                # The count is then the same, however large the piece of work that was refused.
                self.evaluations = max(self.evaluations, math.floor(self._part_ends_at))
            raise _BudgetSpentError
        self.evaluations += evaluations
        if self._progress and seconds > self._next_report_s:
            self._next_report_s = seconds + _REPORT_S
            share = max(seconds / self._most_seconds, self.evaluations / self._most_evaluations)
            tried = say("{count:,.0f} tried", count=self.evaluations)
            self._progress(tried + self.note, min(share, 1.0))
