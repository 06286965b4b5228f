"""Show the progress of long work, and the time that is left."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from retrofit.core.time_text import span

PATIENCE_S = 1.5
_LOG_SHARE = 0.1  # of the time so far, between a log's lines


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that shows progress on standard error, once the work has proved long.

    A terminal gets a bar, and a log gets a line now and then.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console, start = Console(stderr=True), time.monotonic()
    name = TextColumn("{task.description}", markup=False)
    left = TextColumn("{task.fields[left]}", markup=False)
    bar = Progress(name, BarColumn(), left, console=console, transient=True)
    task, due = bar.add_task("", total=1.0, left=""), start + PATIENCE_S
    first: list[tuple[float, float]] = []
    latest = logged = ""

    def show(scenario: str, share: float) -> None:
        nonlocal due, latest, logged
        now = time.monotonic()
        # What was done before the first call may have been stored, and tells nothing of the pace.
        first[:] = first or [(now, share)]
        since, gained = now - first[0][0], share - first[0][1]
        remaining = f"{span(since * (1 - share) / gained)} left" if gained > 0 else ""
        bar.update(task, description=scenario, completed=share, left=remaining)
        latest = f"{share:4.0%} {scenario}"
        if now >= due:
            due = now + max(2 * PATIENCE_S, _LOG_SHARE * (now - start))
            if console.is_terminal:
                bar.start()
            else:
                logged = latest
                print(latest + f", {remaining}" * bool(remaining), file=sys.stderr, flush=True)

    try:
        yield show
        # A log whose last line is part of the way reads as work that was cut short.
        if logged and logged != latest:
            print(latest, file=sys.stderr, flush=True)
    finally:
        if bar.live.is_started:
            bar.stop()
