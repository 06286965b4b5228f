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
    def __init__(self) -> None:
        self._variables: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def add(
        self, cost: float, low: float = 0.0, high: float = np.inf, *, whole: bool = False
    ) -> int:
        self._variables.append((cost, low, high, whole))
        return len(self._variables) - 1

    def require(self, terms: Terms, low: float, high: float) -> None:
        self._rows.append((terms, low, high))

    def solved(self, seconds: float, *, nodes: int | None = None, gap: float = 0.0) -> Array | None:
        """The best that is found within so many nodes, if any is."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        cost, low, high, whole = np.array(self._variables, float).T
        cells = [(i, x, y) for i, row in enumerate(self._rows) for x, y in row[0].items()]
        rows, columns, values = zip(*cells, strict=True)
        matrix = csr_array(
            (values, (np.array(rows, np.int32), np.array(columns, np.int32))),
            shape=(len(self._rows), len(cost)),
        )
        limits = LinearConstraint(matrix, *np.array([x[1:] for x in self._rows]).T)
        options: Any = {
            "node_limit": nodes,
            "mip_rel_gap": gap,
            "time_limit": seconds if np.isinf(seconds) else np.clip(seconds, 0.01, _LONGEST_S),
        }
        with _hushed():
            return milp(
                cost,
                integrality=whole,
                bounds=Bounds(low, high),
                constraints=limits,
                options=options,
            ).x


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """Some builds of HiGHS print whatever they are told, which would spoil a JSON document."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError):
            sys.stdout.flush()
            stack.callback(os.close, kept := os.dup(1))
            stack.callback(os.close, nowhere := os.open(os.devnull, os.O_WRONLY))
            stack.callback(os.dup2, kept, 1)
            stack.callback(_flush_c_output)
            os.dup2(nowhere, 1)
        yield


def _flush_c_output() -> None:
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
