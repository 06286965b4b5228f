"""Start child processes ahead of need, and give them tasks. A crash costs only the one task."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator

import retrofit
from retrofit.web.refusals import Document

_MOST_IDLE = 2
_ENDING_S = 5.0
_SHORT_TASK_S = 300.0
# A child stands apart from the terminal, so that Ctrl-C there reaches only the app.
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


class ChildProcess:
    """One process that runs `retrofit.web.work.child`."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="retrofit-")
        self._sending = threading.Lock()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "retrofit.web.work.child", self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=tempfile.gettempdir(),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=_OWN_GROUP,
        )
        self.is_sound = True

    def send(self, message: Document | str) -> None:
        """Send a task, or "stop". A child that has ended is found out by `answer`."""
        assert self.process.stdin
        with self._sending, contextlib.suppress(OSError, ValueError):
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def answer(self, on_progress: Callable[[Document], None] | None = None) -> Document:
        """Wait for the task's end. The message has its `answer` or `error`, or is `interrupted`."""
        assert self.process.stdout
        with contextlib.suppress(ValueError):  # from half a line, or a pipe that `end` has closed
            for message in map(json.loads, self.process.stdout):
                if "step" not in message:
                    # A task that was cut short may have left anything half done.
                    self.is_sound &= "answer" in message or "problems" in message
                    return dict(message)
                if on_progress:
                    on_progress(message)
        self.is_sound = False
        return {
            "error": "The calculation crashed, perhaps in EPANET or for want of memory. Nothing "
            "else is lost. Check the model in EPANET, or try a shorter period."
        }

    def kill(self) -> None:
        """End the process at once, whatever it is doing."""
        self.is_sound = False
        self.process.kill()

    def end(self) -> None:
        """End the process, and clear up after it."""
        assert self.process.stdin and self.process.stdout  # noqa: PT018
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(_ENDING_S)
        except subprocess.TimeoutExpired:
            self.kill()
            self.process.wait()
        self.process.stdout.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


class ChildPool:
    """The app's children. With `keeps_spare`, one is always loading or ready for the next task."""

    def __init__(self, *, keeps_spare: bool = True) -> None:
        self._keeps_spare, self._is_closed = keeps_spare, False
        self._lock = threading.Lock()
        self._idle = [ChildProcess()] if keeps_spare else []
        self.busy: list[ChildProcess] = []

    @contextlib.contextmanager
    def lend(self) -> Iterator[ChildProcess]:
        """Lend the child that was used last, which may still have the model open."""
        with self._lock:
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            self.busy.append(child := self._idle.pop() if self._idle else ChildProcess())
            if self._keeps_spare and not self._idle and not self._is_closed:
                self._idle.append(ChildProcess())
        try:
            yield child
        finally:
            with self._lock:
                self.busy.remove(child)
                surplus = [child]
                if child.is_sound and not self._is_closed:
                    self._idle.append(child)
                    surplus, self._idle = self._idle[:-_MOST_IDLE], self._idle[-_MOST_IDLE:]
            for each in surplus:
                each.kill()
                each.end()

    def ask(self, task: str, **arguments: object) -> Document:
        """Do a short task in a child, and return its answer or raise its error."""
        with self.lend() as child:
            limit = threading.Timer(_SHORT_TASK_S, child.kill)
            limit.daemon = True
            limit.start()
            child.send({"task": task, **arguments})
            message = child.answer()
            limit.cancel()
        if "answer" not in message:
            problems = (retrofit.Problem(**x) for x in message.get("problems", ()))
            raise retrofit.InputError(message.get("error", "It was stopped."), problems=problems)
        return dict(message["answer"])

    def close(self) -> None:
        """End every child."""
        with self._lock:
            self._is_closed = True
            idle, self._idle, busy = self._idle, [], list(self.busy)
        for child in idle:
            child.kill()
        for child in (*idle, *busy):
            child.end()
