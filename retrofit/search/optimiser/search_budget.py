"""How much searching is left."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Literal

from retrofit.search.sweep.driver import Progress

Stop = Literal["time_limit", "evaluations", "interrupted"]

_TELL_S = 0.2


class _BudgetSpentError(Exception):
    pass


class SearchBudget:
    """With no limit on its seconds, the clock has no say in a search, so a seed repeats it."""

    def __init__(self, seconds: float, evaluations: float, progress: Progress | None) -> None:
        self._start, self._progress, self._told = time.monotonic(), progress, 0.0
        self._seconds, self._most = seconds, evaluations
        self._kept_s, self._ends = 0.0, (math.inf, math.inf)
        self.evaluations = self._before = 0.0
        self.stopped: Stop | None = None
        self.note = ""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def room(self) -> float:
        """The evaluations that this part may still make."""
        return self._ends[1] - self.evaluations

    @property
    def seconds_left(self) -> float:
        return self._ends[0] - self.seconds

    @property
    def is_over(self) -> bool:
        """Whether the user has asked for an end, or the whole time limit has passed."""
        return self.stopped == "interrupted" or self.seconds > self._seconds

    def keep_back(self, seconds: float) -> None:
        """For the runs that confirm the answer."""
        self._kept_s = min(seconds, self._seconds / 2)

    @contextlib.contextmanager
    def part(self, share: float = 1.0) -> Iterator[None]:
        """Work that may use this share of what is left. It is ended quietly, as by Ctrl-C."""
        left = self._seconds - self._kept_s - self.seconds, self._most - self.evaluations
        self._ends = self.seconds + share * left[0], self.evaluations + share * left[1]
        self._before = self.evaluations
        try:
            yield
        except _BudgetSpentError:
            pass
        except KeyboardInterrupt:
            self.stopped = "interrupted"
        finally:
            self._ends = math.inf, math.inf

    def spend(self, evaluations: float = 1.0) -> None:
        """Call before the work. A part's first evaluation is never refused."""
        seconds = self.seconds
        if self.evaluations > self._before and (
            seconds > self._ends[0] or evaluations > self.room + 1e-9
        ):
            self.stopped = "time_limit" if seconds > self._ends[0] else "evaluations"
            raise _BudgetSpentError
        self.evaluations += evaluations
        if self._progress and seconds > self._told:
            self._told = seconds + _TELL_S
            share = max(seconds / self._seconds, self.evaluations / self._most)
            self._progress(f"{self.evaluations:,.0f} tried{self.note}", min(share, 1.0))
