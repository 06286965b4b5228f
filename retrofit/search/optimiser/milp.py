"""A mixed-integer linear programme, built a term at a time and solved by HiGHS."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from retrofit.core.arrays import Array

_LONGEST_S = 20.0  # Ctrl-C has to wait for it

Terms = dict[int, float]  # a factor, by variable


class MixedIntegerProgramme:
    """A sum of costs to minimise, subject to linear constraints."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def add(
        self, cost: float, low: float = 0.0, high: float = np.inf, *, whole: bool = False
    ) -> int:
        """Add a variable with this cost and these bounds, and return its number."""
        self._variables.append((cost, low, high, whole))
        return len(self._variables) - 1

    def require(self, terms: Terms, low: float, high: float) -> None:
        """Require a weighted sum of variables to lie between `low` and `high`."""
        self._rows.append((terms, low, high))

    def solve(self, seconds: float, *, nodes: int | None = None, gap: float = 0.0) -> Array | None:
        """Return the best values found within the time and the nodes, or None."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        cost, low, high, whole = np.array(self._variables, float).T
        cells = [(i, x, y) for i, row in enumerate(self._rows) for x, y in row[0].items()]
        rows, columns, values = zip(*cells, strict=True)
        places = np.array(rows, np.int32), np.array(columns, np.int32)
        matrix = csr_array((values, places), shape=(len(self._rows), len(cost)))
        limits = LinearConstraint(matrix, *np.array([x[1:] for x in self._rows]).T)
        options: Any = {
            "node_limit": nodes,
            "mip_rel_gap": gap,
            "time_limit": seconds if np.isinf(seconds) else np.clip(seconds, 0.01, _LONGEST_S),
        }
        bounds = Bounds(low, high)
        with _stdout_discarded():
            best = milp(cost, integrality=whole, bounds=bounds, constraints=limits, options=options)
        return best.x


@contextlib.contextmanager
def _stdout_discarded() -> Iterator[None]:
    """Discard what is printed. Some builds of HiGHS print unasked, which spoils `--json`."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError):
            sys.stdout.flush()
            stack.callback(os.close, stdout := os.dup(1))
            stack.callback(os.close, nowhere := os.open(os.devnull, os.O_WRONLY))
            stack.callback(os.dup2, stdout, 1)
            stack.callback(_flush_c_output)
            os.dup2(nowhere, 1)
        yield


def _flush_c_output() -> None:
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
