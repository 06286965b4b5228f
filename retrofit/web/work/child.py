"""Be a child process: read tasks on standard input, and answer on standard output.

Each message is a line of JSON. The line "stop" acts as Ctrl-C does. When the input closes, the app
has gone, and the child ends too.
"""

import gc
import json
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from dataclasses import asdict
from functools import partial
from typing import IO

import retrofit
from retrofit.web.refusals import Document
from retrofit.web.work.tasks import TASKS

STOP = "stop"
_LAST_WAIT_S = 3.0  # for results that are being put in place


def main() -> None:
    """Do each task in turn."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # Loading the libraries makes many objects and no garbage.
    # EPANET may print, and on Windows an import hangs while a thread waits on standard input.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Document | None] = queue.SimpleQueue()
    stopping = threading.Event()
    threading.Thread(target=_listen, args=(requests, tasks, stopping), daemon=True).start()
    retrofit.StudyFile, retrofit.Study  # noqa: B018 (This loads them before there is a task.)
    while task := tasks.get():
        _send(answers, _answer(task, answers, stopping))
    _end()


def _answer(task: Document, answers: IO[str], stopping: threading.Event) -> Document:
    try:
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if stopping.is_set():
                raise KeyboardInterrupt
            return {"answer": TASKS[task.pop("task")](partial(_report, answers), **task)}
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
    except KeyboardInterrupt:
        return {"interrupted": True}
    except retrofit.InputError as error:
        return {"error": str(error), "problems": [asdict(x) for x in error.problems]}
    except (retrofit.RetrofitError, OSError) as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": "Out of memory. Shorten the period, or run fewer at once."}
    except Exception as error:
        traceback.print_exc()
        return {"error": f"This is a fault in Retrofit: {error!r}. The terminal has the details."}


def _report(answers: IO[str], step: str, share: float) -> None:
    _send(answers, {"step": str(step), "share": float(share)})


def _send(answers: IO[str], message: Document) -> None:
    try:
        answers.write(json.dumps(message) + "\n")
        answers.flush()
    except OSError:
        _end()


def _listen(
    requests: IO[bytes], tasks: "queue.SimpleQueue[Document | None]", stopping: threading.Event
) -> None:
    for line in requests:
        if (message := json.loads(line)) == STOP:
            stopping.set()
            _interrupt()
        else:
            stopping.clear()
            tasks.put(message)
    tasks.put(None)
    _interrupt()
    time.sleep(_LAST_WAIT_S)
    _end()


def _interrupt() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _end() -> None:
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[1]
    main()
