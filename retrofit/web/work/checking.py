"""Find a draft's problems: those of its keys at once, and those that need its files in a child."""

import threading
from pathlib import Path

import retrofit
from retrofit.web.editing.draft import Draft
from retrofit.web.editing.named_files import checksums
from retrofit.web.refusals import Document, describe_problems
from retrofit.web.work.children import ChildPool

_LONGEST_S = 300.0


class DraftChecker:
    """Checks the latest draft. Drafts that were replaced while it was busy are skipped."""

    def __init__(self, children: ChildPool, folder: Path) -> None:
        self._children, self._folder = children, folder
        self._changed = threading.Condition()
        self._latest: tuple[Path, retrofit.StudyFile] | None = None
        self._version: object = None
        self._problems: list[Document] = []
        self._is_busy = False
        self.units: dict[Path, str] = {}

    def problems(self, draft: Draft) -> tuple[list[Document], bool]:
        """Return the problems that are known, and whether more are being looked for."""
        study = draft.study
        version = (draft.path, study.text, [checksums(x) for x in study.files.values()])
        with self._changed:
            if version != self._version:
                self._version, self._latest = version, (draft.path, study)
                found = study.check(read_files=False)
                self._problems = describe_problems(found, self._folder, study)
                if not self._is_busy:
                    self._is_busy = True
                    threading.Thread(target=self._check_latest, daemon=True).start()
            return self._problems, self._is_busy

    def wait(self, seconds: float) -> None:
        """Wait for the latest draft's check, but no longer than this."""
        with self._changed:
            self._changed.wait_for(lambda: not self._is_busy, seconds)

    def _check_latest(self) -> None:
        while latest := self._latest:
            path, study = latest
            found = self._ask_child(path, study)
            with self._changed:
                if found.get("units"):
                    self.units[path] = found["units"]
                if latest is self._latest:
                    problems = (retrofit.Problem(**x) for x in found["problems"])
                    self._problems = describe_problems(problems, self._folder, study)
                    self._is_busy = False
                    self._changed.notify_all()
                    return

    def _ask_child(self, path: Path, study: "retrofit.StudyFile") -> Document:
        try:
            with self._children.lend() as child:
                limit = threading.Timer(_LONGEST_S, child.kill)
                limit.daemon = True
                limit.start()
                child.send({"task": "check", "path": str(path), "text": study.text})
                message = child.answer()
                limit.cancel()
        except OSError as error:
            message = {"error": str(error)}
        if "answer" in message:
            return dict(message["answer"])
        text = f"The study could not be checked. {message.get('error', '')}"
        return {"problems": [{"file": None, "line": None, "key": None, "message": text}]}
