"""Keep a study's edits and their history on disk, and save them without losing another's."""

import codecs
import contextlib
import hashlib
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import retrofit
from retrofit.web.editing.named_files import check_paths, paths_in
from retrofit.web.folder import ProjectFolder
from retrofit.web.refusals import RefusalError

STUDY_BYTES = 10 * 2**20
_MOST_STEPS = 200
_MOST_CHARACTERS = 5_000_000  # of the history, which is written at each edit
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@dataclass(frozen=True)
class _History:
    """The texts that undo and redo lead through, and the file's text as it was last read."""

    texts: list[str]
    place: int
    saved: str

    def with_text(self, text: str) -> "_History":
        if text == self.texts[self.place]:
            return self
        texts = [*self.texts[: self.place + 1], text][-_MOST_STEPS:]
        while len(texts) > 2 and sum(map(len, texts)) > _MOST_CHARACTERS:
            del texts[0]
        return replace(self, texts=texts, place=len(texts) - 1)


def record_name(folder: ProjectFolder, path: Path) -> str:
    """Name the hidden folder that holds a study's draft and the standing of its work."""
    name = os.fsencode(os.path.normcase(folder.name_of(path)))
    return f"studies/{hashlib.sha256(name).hexdigest()[:16]}"


class Draft:
    """The open study. Each step is on disk before it is taken, so a restart loses none."""

    def __init__(self, folder: ProjectFolder, path: Path) -> None:
        self._folder, self.path = folder, path
        self._record = f"{record_name(folder, path)}/draft"
        record = folder.read_record(self._record)
        if record:
            self._history = _History(record["texts"], record["place"], record["saved"])
        else:
            text = retrofit.StudyFile(path).text
            self._history = _History([text], 0, text)
        self.study = retrofit.StudyFile(path, self._history.texts[self._history.place])
        if self.study.text == self._history.saved and self.changed_outside and path.exists():
            self.reread()

    @property
    def unsaved(self) -> bool:
        """Whether the draft holds what the file does not."""
        return self.study.text != self._history.saved or not self.path.exists()

    @property
    def changed_outside(self) -> bool:
        """Whether there is a file, and it is neither as it was last read nor as the draft is."""
        on_disk = self._on_disk()
        if on_disk is None:
            return os.path.lexists(self.path)
        return on_disk.text not in (self._history.saved, self.study.text)

    def can_step(self, steps: int) -> bool:
        """Tell whether the history goes this many steps forward, or back if it is negative."""
        return 0 <= self._history.place + steps < len(self._history.texts)

    def step(self, steps: int) -> None:
        """Undo or redo, if there is anything to."""
        if self.can_step(steps):
            self._keep(replace(self._history, place=self._history.place + steps))

    def set_text(self, text: str) -> None:
        """Take a text from the browser as the next step."""
        if len(text.encode()) > STUDY_BYTES:
            raise RefusalError("A study may be {most} MB at most.", 413, most=STUDY_BYTES // 2**20)
        if "\0" in text:
            raise RefusalError("The text holds a null character, which a study cannot.")
        study = retrofit.StudyFile(self.path, text.replace("\ufeff", ""))
        paths = paths_in(study, self.path.parent)
        for known in filter(None, (self.study, self._on_disk())):
            paths -= paths_in(known, self.path.parent)
        check_paths(paths, self._folder)
        self._keep(self._history.with_text(study.text))

    def reread(self) -> None:
        """Take the file's text as the next step."""
        text = retrofit.StudyFile(self.path).text
        self._keep(replace(self._history.with_text(text), saved=text))

    def save(self) -> None:
        """Write the draft to its file, unless something else has changed that file."""
        if self.changed_outside:
            raise RefusalError(
                "{name} was changed outside the app. Use the file's version, or save "
                "yours under another name.",
                409,
                name=self.path.name,
            )
        on_disk = self._on_disk()
        if on_disk is None or on_disk.text != self.study.text:
            self._folder.write(self.path, self._as_bytes(on_disk))
        self._keep(replace(self._history, saved=self.study.text))

    def save_as(self, path: Path) -> "Draft":
        """Write the draft to a new file, and return that file's draft, with this history."""
        if os.path.lexists(path):
            raise RefusalError("{name} exists already. Choose another name.", 409, name=path.name)
        self._folder.write(path, self._as_bytes(self._on_disk()))
        other = Draft(self._folder, path)
        other._keep(replace(self._history, saved=self.study.text))
        # The edits now belong to the other file, so this one opens as it stands on disk.
        self._keep(self._history.with_text(self._history.saved))
        return other

    def _keep(self, history: _History) -> None:
        if history != self._history:
            self._folder.write_record(self._record, asdict(history))
            self._history = history
            self.study = retrofit.StudyFile(self.path, history.texts[history.place])

    def _on_disk(self) -> "retrofit.StudyFile | None":
        with contextlib.suppress(retrofit.InputError):
            return retrofit.StudyFile(self.path)
        return None

    def _as_bytes(self, on_disk: "retrofit.StudyFile | None") -> bytes:
        """Encode the draft as its file is encoded, or as UTF-8 if that would not read back."""
        text = self.study.text
        if on_disk is None:
            return text.encode()
        old = self.path.read_bytes()
        if b"\r\n" in old.replace(b"\0", b""):
            text = text.replace("\n", "\r\n")
        mark = next((x for x in _MARKS if old.startswith(x)), b"")
        encoding = dict(zip(_MARKS, ("utf-8", "utf-16-le", "utf-16-be"), strict=True)).get(mark)
        with (
            contextlib.suppress(UnicodeError, retrofit.InputError),
            self._folder.unfinished_file() as trial,
        ):
            trial.write_bytes(data := mark + text.encode(encoding or on_disk.encoding))
            if retrofit.StudyFile(trial).text == self.study.text:
                return data
        return text.encode()
