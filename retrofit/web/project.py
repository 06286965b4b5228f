"""Hold what the app has open, and do what the page asks of it."""

import contextlib
import threading
import time
from pathlib import Path

import retrofit
from retrofit.web.editing.changes import KeyChange, apply_changes, read_change
from retrofit.web.editing.copying import adoption, copy_study, example_titles, examples
from retrofit.web.editing.draft import Draft
from retrofit.web.editing.named_files import check_paths, paths_in
from retrofit.web.editing.values import from_browser, to_browser
from retrofit.web.folder import KINDS, ProjectFolder, checked_name, free_name
from retrofit.web.refusals import Document, RefusalError, field
from retrofit.web.views import read_view
from retrofit.web.work.checking import DraftChecker
from retrofit.web.work.children import ChildPool
from retrofit.web.work.kinds import WORK_KINDS
from retrofit.web.work.runs import Work

_DISPLAYS = {"units": ("SI", "US"), "language": ("en", "pt-BR")}
_SETTINGS = "app"


class OpenProject:
    """The project's folder, its open study and its work. Callers hold `lock`."""

    def __init__(self, folder: ProjectFolder, children: ChildPool) -> None:
        self.folder, self.children = folder, children
        self.lock = threading.RLock()
        self.checker = DraftChecker(children, folder.root)
        self._settings = folder.read_record(_SETTINGS)
        self._work: dict[tuple[Path, str], Work] = {}
        self._draft: Draft | None = None
        # No two studies or starts of the app share a revision, so an old tab cannot edit blindly.
        self._revision, self._revised = time.time_ns() // 1_000_000, (Path(), "")
        if (name := self._settings.get("study")) and folder.holds(folder.root / name):
            with contextlib.suppress(retrofit.InputError):
                self._draft = Draft(folder, folder.root / name)

    def stop_all_work(self) -> None:
        """Stop the work on every study, and wait for it to end."""
        for work in self._work.values():
            work.stop()
        for work in self._work.values():
            work.wait(1.0)
            work.stop()
            work.wait()

    @property
    def draft(self) -> Draft:
        """The open study."""
        if self._draft is None:
            raise RefusalError("No study is open.", 409)
        return self._draft

    @property
    def revision(self) -> int:
        """A number that changes whenever the open study or its text does."""
        if (now := (self.draft.path, self.draft.study.text)) != self._revised:
            self._revision, self._revised = self._revision + 1, now
        return self._revision

    @property
    def display(self) -> Document:
        """The units and language that the user chose, or else those of the study's reports."""
        report = ((self._draft and self._draft.study.tables) or {}).get("report")
        language = report.get("language") if isinstance(report, dict) else None
        return {
            "units": self.checker.units.get(self._draft.path, "SI") if self._draft else "SI",
            "language": language if language in _DISPLAYS["language"] else "en",
        } | {x: self._settings[x] for x in _DISPLAYS if x in self._settings}

    def state(self) -> Document:
        """Describe all that the page shows."""
        state: Document = {"folder": str(self.folder.root), "files": self.folder.files()}
        state |= {"examples": example_titles(), "study": None, "work": {}}
        if draft := self._draft:
            problems, is_checking = self.checker.problems(draft)
            state["study"] = {
                "file": self.folder.name_of(draft.path),
                "text": draft.study.text,
                "data": to_browser(draft.study.tables),
                "revision": self.revision,
                "problems": problems,
                "checking": is_checking,
                "unsaved": draft.unsaved,
                "changed_outside": draft.changed_outside,
                "can_undo": draft.can_step(-1),
                "can_redo": draft.can_step(1),
            }
            standings = {x: self.work(x).describe(draft.study) for x in WORK_KINDS}
            state["work"] = {kind: x for kind, x in standings.items() if x}
        return state | {"display": self.display}

    def set_display(self, body: Document) -> None:
        """Take the user's units or language. One that is as it was goes on following the study."""
        chosen = {x: body[x] for x, now in self.display.items() if body.get(x, now) != now}
        for name, value in chosen.items():
            if value not in _DISPLAYS[name]:
                raise RefusalError(
                    "The {name} must be one of {choices}.",
                    name=name,
                    choices=", ".join(_DISPLAYS[name]),
                )
        self._keep_settings(**chosen)

    def open(self, body: Document) -> None:
        """Open a study, or make one from a model, an example or the tables that are given."""
        root = self.folder.root
        if "example" in body:
            if (source := examples().get(field(body, "example", str))) is None:
                raise RefusalError("There is no such example.", 404)
            path = copy_study(source, root / source.name, self.folder, source.parent.parent)
        elif "data" in body:
            path = free_name(root / _study_name(field(body, "name", str)))
            tables = {"format": 1} | from_browser(field(body, "data", dict))
            text = apply_changes("", [KeyChange((name,), x) for name, x in tables.items()])
            check_paths(paths_in(retrofit.StudyFile(path, text), root), self.folder)
            self.folder.write(path, text.encode())
        else:
            path = self.folder.find(field(body, "file", str))
            if (kind := KINDS.get(path.suffix.lower())) == "model":
                model, path = path, free_name(path.with_suffix(".toml"))
                self.children.ask("init", model=str(model), out=str(path))
            elif kind != "study":
                raise RefusalError(
                    "{name} is neither a study (.toml) nor a model (.inp).", name=path.name
                )
        self._switch_to(Draft(self.folder, path))

    def close(self, body: Document) -> None:
        """Close the study. Its draft is kept for when it is next opened."""
        self._switch_to(None)

    def _switch_to(self, draft: Draft | None) -> None:
        self._keep_settings(study=draft and self.folder.name_of(draft.path))
        self._draft = draft

    def _keep_settings(self, **changes: object) -> None:
        self.folder.write_record(_SETTINGS, self._settings | changes)
        self._settings |= changes

    def _draft_seen_by(self, body: Document) -> Draft:
        """Return the draft, unless another tab has changed it since the page last saw it."""
        if body.get("revision", self.revision) != self.revision:
            raise RefusalError("The study was changed in another tab. Look, and try again.", 409)
        return self.draft

    def edit(self, body: Document) -> None:
        """Change some keys, as one step."""
        draft, changes = self._draft_seen_by(body), map(read_change, field(body, "changes", list))
        draft.set_text(apply_changes(draft.study.text, changes))

    def set_text(self, body: Document) -> None:
        """Replace the whole text, as one step."""
        self._draft_seen_by(body).set_text(field(body, "text", str))

    def undo(self, body: Document) -> None:
        """Go back one step."""
        self._draft_seen_by(body).step(-1)

    def redo(self, body: Document) -> None:
        """Go forward one step."""
        self._draft_seen_by(body).step(1)

    def reread(self, body: Document) -> None:
        """Take the file's version, as a step that can be undone."""
        self._draft_seen_by(body).reread()

    def save(self, body: Document) -> None:
        """Save the study. Another name is in the same folder, so that its paths still hold."""
        if "as" not in body:
            self.draft.save()
            return
        path, name = self.draft.path, field(body, "as", str)
        name = name.removeprefix(self.folder.name_of(path).removesuffix(path.name))
        self._switch_to(self.draft.save_as(path.with_name(_study_name(name))))

    def work(self, kind: str) -> Work:
        """Return one kind of work on the open study."""
        if kind not in WORK_KINDS:
            raise RefusalError('There is no work called "{name}".', 404, name=kind)
        if (key := (self.draft.path, kind)) not in self._work:
            self._work[key] = Work(self.folder, *key)
        return self._work[key]

    def start(self, kind: str, body: Document) -> None:
        """Save the study and start work on that file, so that the command gives the same."""
        work = self.work(kind)
        if kind != "network":
            self.draft.save()
        work.start(self.children, self.draft.study, body, self.display)

    def stop(self, kind: str, body: Document) -> None:
        """Stop one kind of work."""
        self.work(kind).stop()

    def adopt(self, kind: str, body: Document) -> None:
        """Add a scenario that the work found to the study, or open a calibration's study."""
        work, draft = self.work(kind), self.draft
        source = work.written_study
        if kind == "calibrate":
            wanted = draft.path.with_stem(f"{draft.path.stem}-calibrated")
            self._switch_to(Draft(self.folder, copy_study(source, wanted, self.folder, work.out)))
            return
        if problems := draft.study.check(read_files=False):
            raise retrofit.InputError("Mend the study's problems first.", problems=problems)
        was_stale, tables = work.is_stale(draft.study), draft.study.tables or {}
        changes = adoption(source, field(body, "scenario", str), tables, draft.path.parent)
        draft.set_text(apply_changes(draft.study.text, changes))
        if not was_stale:
            work.also_stands_for(draft.study)

    def view(self, kind: str, name: str) -> bytes:
        """Return one view of a result, in the current units and language."""
        views = self.work(kind).views
        with contextlib.suppress(FileNotFoundError):
            return read_view(views, name, self.display["units"], self.display["language"])
        raise RefusalError('This result has no view "{name}".', 404, name=name)


def _study_name(name: str) -> str:
    return checked_name(name if name.lower().endswith(".toml") else f"{name}.toml")
