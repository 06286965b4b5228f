"""Declare each kind of work: what it reads of a study, and what it may be told."""

from dataclasses import dataclass

from retrofit.web.refusals import Document

_SEARCHES = ("screen", "sweep", "optimise", "design", "verify", "report")


@dataclass(frozen=True)
class WorkKind:
    """One kind of work, which but for `network` is the public function of the same name."""

    unread_tables: tuple[str, ...]
    options: tuple[str, ...] = ()
    written_study: str | None = None  # the study among its results, or beside its views
    ends_early: bool = False  # Once stopped, it still confirms and gives its best so far.

    def tables_read(self, tables: Document) -> Document:
        """Keep only the tables on which its result depends."""
        return {name: x for name, x in tables.items() if name not in self.unread_tables}


def _all_but(*read: str) -> tuple[str, ...]:
    return tuple(x for x in _SEARCHES if x not in read)


WORK_KINDS = {
    "network": WorkKind((*_SEARCHES, "scenarios", "economics", "uncertainty", "checks")),
    "screen": WorkKind(
        (*_all_but("screen", "optimise"), "scenarios"),
        ("time_limit", "jobs", "budget", "stations", "measures"),
        "study.toml",
        ends_early=True,
    ),
    "run": WorkKind(_SEARCHES),
    "sweep": WorkKind(_all_but("sweep"), ("jobs", "restart"), "best_row.toml"),
    "optimise": WorkKind(
        _all_but("optimise"),
        ("time_limit", "evaluations", "seed", "jobs"),
        "optimised.toml",
        ends_early=True,
    ),
    "calibrate": WorkKind(_SEARCHES, written_study="study.toml"),
    "verify": WorkKind(_all_but("verify")),
    "design": WorkKind(_all_but("design")),
}
