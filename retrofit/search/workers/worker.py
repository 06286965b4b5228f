"""A worker process. It reads requests on standard input, and answers on standard output."""

import contextlib
import gc
import mmap
import os
import pickle
import queue
import shutil
import signal
import struct
import sys
import tempfile
import threading
from collections.abc import Sequence
from functools import partial
from typing import IO, Any, NoReturn

MOST_ROWS = 4096  # in a batch
SLATE_BYTES = 8 * (2 + MOST_ROWS)


def write_slate(slate: mmap.mmap, rows: Sequence[int]) -> None:
    turn = struct.unpack_from("q", slate)[0] + 1
    struct.pack_into(f"{2 + len(rows)}q", slate, 0, turn, len(rows), *rows)


def read_slate(slate: mmap.mmap) -> tuple[int, list[int]]:
    """A number that changes with each note, and the rows."""
    turn, count = struct.unpack_from("2q", slate)
    return turn, list(struct.unpack_from(f"{count}q", slate, 16))


# It waits this long for more work, so that the next sweep need not start another.
_IDLE_S = 60.0


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for its owner to handle.
    gc.set_threshold(50_000)  # Rows make many small objects, and few cycles.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    at_hand = partial(write_slate, mmap.mmap(2, SLATE_BYTES))
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, requests), daemon=True).start()

    from retrofit.core.decoding import BUNDLE
    from retrofit.core.errors import RetrofitError
    from retrofit.search.evaluate.evaluator import Evaluator

    job, evaluator = None, None
    with contextlib.suppress(queue.Empty, BrokenPipeError):
        while True:
            new, task = pickle.loads(requests.get(timeout=_IDLE_S))
            answer: Any
            try:
                if new is not None:
                    job, evaluator = pickle.loads(new), None
                BUNDLE.set(job.files)  # type: ignore[union-attr]
                evaluator = evaluator or Evaluator(job)  # type: ignore[arg-type]
                answer = task(evaluator, at_hand)
            except RetrofitError as error:
                answer = error
            except OSError as error:
                answer = RetrofitError(
                    f"A worker cannot use {tempfile.gettempdir()} ({error.strerror or error}). "
                    "Make room there, or set TMPDIR to another folder."
                )
            except Exception as error:
                answer = RetrofitError(f"Unexpected in a worker: {error!r}")
            at_hand(())
            pickle.dump(answer, answers)
            answers.flush()
    _leave()


def _listen(source: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    """The end of the input means that its owner has gone, even in the middle of a solve."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(source))
    _leave()


def _leave() -> NoReturn:
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[1]
    main()
