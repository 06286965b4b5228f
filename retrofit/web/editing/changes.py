"""Make the page's changes to a study, and see that its new text reads back as they ask."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import retrofit
from retrofit.web.editing.rewriting import rename, rewrite
from retrofit.web.editing.values import from_browser, is_same
from retrofit.web.refusals import Document, KeyPath, RefusalError, field


class KeyChange(NamedTuple):
    """A new value or a new name for a key. With neither, the key is removed."""

    path: KeyPath
    value: Any = None
    new_name: str | None = None


def read_change(change: object) -> KeyChange:
    """Read a change as the browser sends it."""
    body = change if isinstance(change, dict) else {}
    path = tuple(field(body, "path", list))
    if not path or not all(type(x) in (str, int) for x in path):
        raise RefusalError("A change's path is a list of names and places.")
    if "rename" in body:
        return KeyChange(path, new_name=field(body, "rename", str))
    return KeyChange(path, None if body.get("remove") else from_browser(body.get("value")))


def apply_changes(text: str, changes: Iterable[KeyChange]) -> str:
    """Return a study's text with these changes."""
    tables = original = _tables_of(text)
    if tables is None:
        raise RefusalError("The study's text is not valid TOML. Mend the text first.")
    edited = text.removesuffix("\n") + "\n" if text else ""
    for change in changes:
        old, tables = tables, copy.deepcopy(tables)
        if change.new_name is None:
            _set_or_remove(tables, change)
            edited = rewrite(edited, (), old, tables, change.path if change.value is None else ())
        elif change.new_name != change.path[-1]:
            _rename(tables, change.path, change.new_name)
            renamed = rename(edited, change.path, change.new_name)
            edited = renamed or rewrite(edited, (), old, tables, ())
    if not is_same(_tables_of(edited), tables):
        raise RefusalError("This change cannot be written in the study. Make it in the text.")
    return text if is_same(tables, original) else edited


def _tables_of(text: str) -> Document | None:
    return retrofit.StudyFile("study.toml", text).tables


def _rename(tables: Document, path: KeyPath, new_name: str) -> None:
    table: Any = tables
    try:
        for part in path[:-1]:
            table = table[part]
    except (LookupError, TypeError):
        table = None
    if not isinstance(table, dict) or path[-1] not in table:
        raise RefusalError("The study has no key {path} to rename.", path=list(path))
    if new_name in table:
        raise RefusalError('The name "{name}" is taken. Choose another.', name=new_name)
    pairs = [(new_name if x == path[-1] else x, y) for x, y in table.items()]
    table.clear()
    table.update(pairs)


def _set_or_remove(tables: Document, change: KeyChange) -> None:
    level: Any = tables
    for depth, part in enumerate(change.path, 1):
        if isinstance(part, int):
            fits = isinstance(level, list) and 0 <= part <= len(level)
            is_new = not fits or part == len(level)
        else:
            fits = isinstance(level, dict)
            is_new = not fits or part not in level
        is_last = depth == len(change.path)
        if change.value is None and (is_new or is_last):
            if not is_new:
                del level[part]
            return
        if not fits:
            raise RefusalError("The study has no place for {path}.", path=list(change.path[:depth]))
        if is_new and isinstance(part, int):
            level.append(None)
        if is_last:
            level[part] = copy.deepcopy(change.value)
        elif is_new:
            level[part] = [] if isinstance(change.path[depth], int) else {}
        level = level[part]
