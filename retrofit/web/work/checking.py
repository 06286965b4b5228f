"""Find a draft's problems: those of its keys at once, and those that need its files in a child."""

import contextlib
import threading
from pathlib import Path

import retrofit
from retrofit.web.editing.draft import Draft
from retrofit.web.editing.named_files import checksums
from retrofit.web.refusals import Document, describe_problems
from retrofit.web.work.children import ChildPool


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
                # No draft may keep the app from opening. The child reports the same fault.
                with contextlib.suppress(Exception):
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
            try:
                found = self._children.ask("check", path=str(path), text=study.text)
                problems = [retrofit.Problem(**x) for x in found["problems"]]
                if found["units"]:
                    self.units[path] = found["units"]
            except (retrofit.InputError, OSError) as error:
                message = f"The study could not be checked. {error}"
                problems = [retrofit.Problem(None, None, None, message)]
            with self._changed:
                if latest is self._latest:
                    self._problems = describe_problems(problems, self._folder, study)
                    self._is_busy = False
                    self._changed.notify_all()
                    return
