"""Run a task in a worker process, so that a crash or a hang costs only the rows at hand.

`carry_out` is what every executor is given, be it a thread here or a Dask worker elsewhere. The
process is started afresh, never forked, and does not import the user's main module.
"""

import atexit
import contextlib
import mmap
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from typing import Any, NamedTuple

from retrofit.core.errors import InputError, RetrofitError
from retrofit.core.phrases import say
from retrofit.core.version import __version__
from retrofit.network.toolkit.library import VARIABLE
from retrofit.search.workers.worker import SLATE_BYTES, read_slate

_MOST_JOBS = 1024
_POLL_S = 0.1
_START_S = 300.0  # for imports and reading the study, on a busy machine
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_LOCK = threading.Lock()
_WORKERS: list["_Worker"] = []
_CALLED_OFF: set[str] = set()


class Request(NamedTuple):
    sweep: str  # this run of it
    job: bytes | None  # pickled; sent only when a worker has asked for it
    task: Any
    timeout_s: float | None
    version: str = __version__


class NeedsJob:
    """The answer of a worker that is new to this sweep."""


class _WorkerLostError(Exception):
    def __init__(self, reason: str, rows: list[int]) -> None:
        self.reason, self.rows = reason, rows


def carry_out(request: Request) -> Any:
    if request.version != __version__:
        raise RetrofitError(
            f"A worker has Retrofit {__version__}, and the sweep {request.version}. Install one "
            "version on all the machines."
        )
    job = request.job
    # Something else may have killed or stalled it, so no row is blamed for a first loss.
    for _ in range(2):
        worker = _hired(request.sweep)
        try:
            job = job or (worker.job if worker.sweep == request.sweep else None)
            answer = worker.ask(request, job) if job else NeedsJob()
        except _WorkerLostError as error:
            lost = error
            worker.dismiss()
            continue
        except BaseException:
            worker.dismiss()
            raise
        worker.busy_with = None
        if isinstance(answer, RetrofitError):
            raise answer
        return answer
    if not hasattr(request.task, "lost"):
        raise RetrofitError(f"The study could not be run. {lost.reason}")
    return request.task.lost(lost.rows, lost.reason)


def check_jobs(jobs: Any) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"Option jobs: {jobs!r} is no number of workers. Give 1 to {_MOST_JOBS}.")


def warm_up(count: int) -> None:
    """Start workers now, so that they load while the study is read."""
    for worker in [_hired("") for _ in range(count)]:
        worker.busy_with = None


def call_off(sweep: str) -> None:
    """Stop what this process's workers are doing for a sweep."""
    with _LOCK:
        _CALLED_OFF.add(sweep)
        for worker in _WORKERS:
            if worker.busy_with == sweep:
                worker.process.kill()


def _hired(sweep: str) -> "_Worker":
    setting = os.getpid(), os.environ.get(VARIABLE)
    with _LOCK:
        if sweep in _CALLED_OFF:
            raise RetrofitError("The sweep was stopped.")
        free = [x for x in _WORKERS if x.busy_with is None and x.setting == setting]
        for worker in sorted(free, key=lambda x: x.sweep != sweep):
            if worker.process.poll() is None:
                break
            worker.release()
        else:
            try:
                _WORKERS.append(worker := _Worker(setting))
            except OSError as error:
                raise RetrofitError(
                    f"A worker cannot be started ({error.strerror or error}). Use fewer jobs, or "
                    "make room in the folder for temporary files."
                ) from None
        worker.busy_with = sweep
        return worker


@atexit.register
def dismiss_all() -> None:
    for worker in [x for x in _WORKERS if x.setting[0] == os.getpid()]:
        worker.dismiss()


class _Worker:
    def __init__(self, setting: tuple[int, str | None]) -> None:
        self.setting, self.sweep, self.job = setting, "", b""
        self.busy_with: str | None = None
        with contextlib.ExitStack() as stack:
            # One file is both the slate and, after it, whatever the worker prints.
            self._log = stack.enter_context(tempfile.TemporaryFile())
            self._log.write(bytes(SLATE_BYTES))
            self._log.flush()
            self._slate = stack.enter_context(mmap.mmap(self._log.fileno(), SLATE_BYTES))
            stack.callback(shutil.rmtree, folder := tempfile.mkdtemp(prefix="retrofit-"), True)
            paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            if setting[1] and os.path.exists(setting[1]):  # noqa: PTH110 (never raises)
                paths[VARIABLE] = os.path.abspath(setting[1])  # noqa: PTH100
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "retrofit.search.workers.worker", folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                cwd=tempfile.gettempdir(),
                env=os.environ | paths | dict.fromkeys(_THREADS, "1"),
            )
            self._held = stack.pop_all()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout, contextlib.suppress(Exception):
            while True:
                self._answers.put(pickle.load(self.process.stdout))
        self._answers.put(None)

    def ask(self, request: Request, job: bytes) -> Any:
        new, self.sweep, self.job = job if self.sweep != request.sweep else None, request.sweep, job
        # On a thread, since a stalled worker would block the write.
        data = pickle.dumps(pickle.dumps((new, request.task)))
        threading.Thread(target=self._send, args=(data,), daemon=True).start()
        noted, waited = read_slate(self._slate), 0.0
        while True:
            with contextlib.suppress(queue.Empty):
                if (answer := self._answers.get(timeout=_POLL_S)) is not None:
                    return answer
                raise _WorkerLostError(self._last_words(), read_slate(self._slate)[1])
            before, noted = noted, read_slate(self._slate)
            # Polls are counted, and not the clock, which goes on while a laptop sleeps.
            waited = waited + _POLL_S if noted[0] == before[0] else 0.0
            if request.timeout_s and waited > request.timeout_s + _START_S * (not noted[1]):
                reason = say(
                    "It was stopped after {seconds:,.6g} s. Try a longer `timeout`.",
                    seconds=request.timeout_s,
                )
                raise _WorkerLostError(reason, noted[1])

    def _send(self, data: bytes) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):
            self.process.stdin.write(data)
            self.process.stdin.flush()

    def _last_words(self) -> str:
        self.process.kill()
        code = self.process.wait()
        self._log.seek(SLATE_BYTES)
        said = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        status = f"{code}{': ' * bool(said)}{said[:300]}"
        return say("Its worker process died, with status {status}.", status=status)

    def dismiss(self) -> None:
        self.process.kill()
        self.process.wait()
        with _LOCK:
            self.release()

    def release(self) -> None:
        if self in _WORKERS:
            _WORKERS.remove(self)
            assert self.process.stdin
            with contextlib.suppress(OSError):
                self.process.stdin.close()
            self._held.close()
