"""Shared memory in which a worker notes the rows at hand, for its owner to read if it is lost."""

import mmap
import struct
from collections.abc import Sequence

MOST_ROWS = 4096  # in a batch
SLATE_BYTES = 8 * (2 + MOST_ROWS)


def write_slate(slate: mmap.mmap, rows: Sequence[int]) -> None:
    turn = struct.unpack_from("q", slate)[0] + 1
    struct.pack_into(f"{2 + len(rows)}q", slate, 0, turn, len(rows), *rows)


def read_slate(slate: mmap.mmap) -> tuple[int, list[int]]:
    """A number that changes with each note, and the rows."""
    turn, count = struct.unpack_from("2q", slate)
    return turn, list(struct.unpack_from(f"{count}q", slate, 16))
