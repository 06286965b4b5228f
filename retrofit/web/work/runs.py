"""Start and stop one kind of work on one study, and keep its standing across restarts."""

import contextlib
import hashlib
import json
import secrets
import shutil
import threading
from pathlib import Path

import retrofit
from retrofit.web.editing.draft import record_name
from retrofit.web.editing.named_files import checksums
from retrofit.web.folder import RESULTS, ProjectFolder
from retrofit.web.refusals import Document, RefusalError, describe_problems, without_folder
from retrofit.web.work.children import ChildPool, ChildProcess
from retrofit.web.work.kinds import WORK_KINDS

_STOPPING_S = 5.0  # EPANET cannot be interrupted within a step, so a child is then killed.


class Work:
    """One kind of work on one study. Its last result stays until there is a new one."""

    def __init__(self, folder: ProjectFolder, study: Path, kind: str) -> None:
        self._folder, self._study, self._name = folder, study, kind
        self.kind = WORK_KINDS[kind]
        self.out = folder.root / RESULTS / Path(folder.name_of(study)).with_suffix("") / kind
        self._record_name = f"{record_name(folder, study)}/{kind}"
        self._record = folder.read_record(self._record_name)
        self._lock = threading.RLock()
        self._thread: threading.Thread | None = None
        self._child: ChildProcess | None = None
        self._progress: Document = {}
        self._stops = 0

    @property
    def is_running(self) -> bool:
        """Whether it has been started, and has not ended."""
        return self._thread is not None

    @property
    def views(self) -> Path:
        """The folder of the last result's views."""
        if not self._record.get("id"):
            raise RefusalError("There is no result yet.", 404)
        return self._folder.own / self._record_name / str(self._record["id"])

    @property
    def written_study(self) -> Path:
        """The study that holds what the last result found."""
        if name := self.kind.written_study:
            for path in (self.views / name, self.out / name):
                if path.is_file():
                    return path
        raise RefusalError("This work has written no study to take from.", 404)

    def describe(self, study: "retrofit.StudyFile") -> Document | None:
        """Describe its standing for the page, or return None if it has never been started."""
        with self._lock:
            record = self._record
            if not record:
                return None
            has_result = bool(record.get("id")) and self.views.is_dir()
            files = [x for x in record.get("files", ()) if (self.out / x).is_file()]
            return {
                "id": record.get("id"),
                "status": "running" if self.is_running else record["status"],
                "step": self._progress.get("step"),
                "share": self._progress.get("share", 0),
                "error": record.get("error"),
                "problems": record.get("problems", []),
                "stale": has_result and self.is_stale(study),
                "has_result": has_result,
                "files": [{"path": self._folder.name_of(self.out / x), "name": x} for x in files],
            }

    def is_stale(self, study: "retrofit.StudyFile") -> bool:
        """Tell whether the last result came from other inputs than this study's."""
        return self._fingerprint(study) not in self._record.get("inputs", ())

    def also_stands_for(self, study: "retrofit.StudyFile") -> None:
        """Count the last result as this study's too, since it has only taken in a part of it."""
        with self._lock:
            self._keep(inputs=[*self._record["inputs"], self._fingerprint(study)])

    def _fingerprint(self, study: "retrofit.StudyFile") -> str:
        tables = self.kind.tables_read(study.tables or {})
        files = sorted(
            str((key, checksums(x))) for key, x in study.files.items() if key[0] in tables
        )
        text = json.dumps([retrofit.__version__, tables, files], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def start(
        self, children: ChildPool, study: "retrofit.StudyFile", options: Document, display: Document
    ) -> None:
        """Start the work, unless it is running already."""
        with self._lock:
            if self.is_running:
                return
            if not self._folder.holds(self.out):
                raise RefusalError(
                    "{name} leads out of the project's folder. Rename it.", name=RESULTS
                )
            # This is what a restart finds, if the app ends before the work does.
            self._keep(status="stopped", error=None, problems=[])
            task = {
                "task": "work",
                "kind": self._name,
                "path": str(self._study),
                "text": study.text,
                "options": {x: options[x] for x in self.kind.options if x in options},
                "out": str(self.out),
                "views": str(self._folder.own / self._record_name / secrets.token_hex(6)),
                "display": display,
            }
            arguments = (children, task, study, self._fingerprint(study))
            self._stops, self._progress = 0, {}
            self._thread = threading.Thread(target=self._run, args=arguments, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Stop the work as Ctrl-C would. A second request ends it at once."""
        with self._lock:
            self._stops += 1
            if (child := self._child) is None:
                return
            self._progress = self._progress | {"step": "Stopping…"}
            child.send("stop")
            if self._stops > 1:
                child.kill()
            elif not self.kind.ends_early:
                limit = threading.Timer(_STOPPING_S, self._kill_if_busy, [child, self._thread])
                limit.daemon = True
                limit.start()

    def _kill_if_busy(self, child: ChildProcess, thread: threading.Thread) -> None:
        with self._lock:
            if self._child is child and self._thread is thread:
                child.kill()

    def wait(self, seconds: float | None = None) -> None:
        """Wait for the work to end."""
        if thread := self._thread:
            thread.join(seconds)

    def _run(
        self, children: ChildPool, task: Document, study: "retrofit.StudyFile", inputs: str
    ) -> None:
        message: Document = {"interrupted": True}
        try:
            with children.lend() as child:
                with self._lock:
                    if not self._stops:
                        self._child = child
                        child.send(task)
                if self._child:
                    message = child.answer(self._take_progress)
                with self._lock:
                    self._child = None
        except OSError as error:
            message = {"error": str(error)}
        with self._lock:
            # If the disk is full, the standing is at least known until the app ends.
            with contextlib.suppress(OSError, RefusalError):
                self._finish(message, Path(task["views"]), study, inputs)
            self._thread, self._progress = None, {}

    def _take_progress(self, progress: Document) -> None:
        if not self._stops:
            self._progress = progress

    def _finish(
        self, message: Document, views: Path, study: "retrofit.StudyFile", inputs: str
    ) -> None:
        root = self._folder.root
        if "answer" in message:
            status = "stopped" if message["answer"]["stopped"] else "done"
            self._keep(status=status, id=views.name, inputs=[inputs], files=self._list_files())
        elif not self._stops and "error" in message:
            problems = (retrofit.Problem(**x) for x in message.get("problems", ()))
            error = without_folder(message["error"], root)
            self._keep(
                status="failed", error=error, problems=describe_problems(problems, root, study)
            )
        for old in views.parent.glob("*"):
            if old.name != self._record.get("id"):
                shutil.rmtree(old, ignore_errors=True)

    def _list_files(self) -> list[str]:
        names = (x.relative_to(self.out).as_posix() for x in self.out.rglob("*") if x.is_file())
        return sorted(x for x in names if not x.startswith((".", "moved aside", "sweep.sqlite")))

    def _keep(self, **changes: object) -> None:
        self._record = self._record | changes
        self._folder.write_record(self._record_name, self._record)
