"""Change a study's text at one key, and leave its comments, order and other keys as they are."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import retrofit
from retrofit.web.editing.statements import (
    Statement,
    comments_in,
    split_assignment,
    split_statements,
)
from retrofit.web.editing.values import from_browser, to_browser, write_key, write_value
from retrofit.web.refusals import Document, KeyPath, RefusalError, field

_DEEPEST_HEADER = 2  # as in [pumps.new]; a table within that is written on one line


class KeyChange(NamedTuple):
    """A new value for a key. None removes the key."""

    path: KeyPath
    value: Any


def read_change(change: object) -> KeyChange:
    """Read a change as the browser sends it."""
    body = change if isinstance(change, dict) else {}
    path = tuple(field(body, "path", list))
    if not path or not all(type(x) in (str, int) for x in path):
        raise RefusalError("A change's path is a list of names and places.")
    return KeyChange(path, None if body.get("remove") else from_browser(body.get("value")))


def apply_changes(text: str, changes: Iterable[KeyChange]) -> str:
    """Return a study's text with these changes, once it is seen to read back as they ask."""
    tables = retrofit.StudyFile("study.toml", text).tables
    if tables is None:
        raise RefusalError("The study's text is not valid TOML. Mend the text first.")
    wanted = copy.deepcopy(tables)
    for change in changes:
        _change_tables(wanted, change)
        # After each change, so that the removal of a scenario is not taken for edits of the rest.
        removed = change.path if change.value is None else ()
        text = _rewrite(text, (), tables, wanted, removed)
        tables = copy.deepcopy(wanted)
    if not _same(retrofit.StudyFile("study.toml", text).tables, wanted):
        raise RefusalError("This change cannot be written in the study. Make it in the text.")
    return text


def _change_tables(tables: Document, change: KeyChange) -> None:
    level: Any = tables
    for depth, part in enumerate(change.path, 1):
        is_place = isinstance(part, int)
        fits = isinstance(level, list if is_place else dict)
        if not fits or (isinstance(part, int) and not 0 <= part <= len(level)):
            raise RefusalError(f"The study has no place for {list(change.path[:depth])}.")
        is_new = part == len(level) if is_place else part not in level
        if is_new and change.value is None:
            return
        is_last = depth == len(change.path)
        if is_last and change.value is None:
            del level[part]
            return
        if is_new and is_place:
            level.append(None)
        if is_last:
            level[part] = copy.deepcopy(change.value)
        elif is_new:
            level[part] = [] if isinstance(change.path[depth], int) else {}
        level = level[part]


def _same(first: Any, second: Any) -> bool:
    """Compare two values. True is not 1, but 1.0 is, since a browser cannot tell those apart."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(x, second[k]) for k, x in first.items())
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    same_kind = isinstance(first, bool) == isinstance(second, bool)
    return same_kind and bool(to_browser(first) == to_browser(second))


def _rewrite(text: str, path: KeyPath, old: Any, new: Any, removed: KeyPath) -> str:
    """Change the value at `path` from `old` to `new`, in as few statements as will do it."""
    if _same(old, new):
        return text
    statements = split_statements(text if text.endswith("\n") or not text else text + "\n")
    own = next((x for x in statements if path and x.key == path and not x.is_header), None)
    # An empty list of scenarios is written inline, but its first entry should not be.
    if own and new is not None and not (len(path) == 1 and old in ([], {})):
        return "".join(_reassign(x.text, new) if x is own else x.text for x in statements)
    if not own and isinstance(old, dict) and isinstance(new, dict):
        # Removals come last, so that a table with no header of its own does not vanish with them.
        for name in (*new, *(x for x in old if x not in new)):
            text = _rewrite(text, (*path, name), old.get(name), new.get(name), removed)
        if new or not path or any(x.is_header and x.key == path for x in statements):
            return text
        return _add(text, path, new)
    if not own and _are_tables(old) and _are_tables(new):
        if removed[:-1] == path:
            return _remove(statements, removed)
        for place, entry in enumerate(new):
            before = old[place] if place < len(old) else None
            text = _rewrite(text, (*path, place), before, entry, removed)
        for place in reversed(range(len(new), len(old))):
            text = _rewrite(text, (*path, place), old[place], None, removed)
        return text
    text = _remove(statements, path)
    return text if new is None else _add(text, path, new)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _reassign(assignment: str, value: Any) -> str:
    """Give an assignment a new value. Any comments within the old value go above it."""
    key, old = split_assignment(assignment)
    comments, ending = comments_in(old), "\n"
    if comments and old.endswith(comments[-1] + "\n"):
        old_value = old.removesuffix(comments.pop() + "\n").rstrip()
        ending = old.removeprefix(old_value)
    return "".join(f"{x}\n" for x in comments) + f"{key} {write_value(value)}{ending}"


def _remove(statements: list[Statement], path: KeyPath) -> str:
    """Leave out the statements of a key or a table, but for their comments."""
    kept: list[str] = []
    follows_removal = False
    for statement in statements:
        if statement.is_within(path):
            kept += [f"{x}\n" for x in comments_in(statement.text)]
        elif not (follows_removal and statement.text == "\n" and kept[-1:] == ["\n"]):
            kept.append(statement.text)
        follows_removal = statement.is_within(path)
    if follows_removal and kept[-1:] == ["\n"]:
        kept.pop()
    return "".join(kept)


def _add(text: str, path: KeyPath, value: Any) -> str:
    """Write a new key or table beside the others of the table that it belongs to."""
    statements, parent = split_statements(text), path[:-1]
    family = [x for x in statements if x.is_within(parent)]
    # The parent's own lines are its header and keys, or the dotted keys that made it.
    own_lines = [x for x in family if len(x.table) <= len(parent)]
    is_dotted = bool(own_lines) and own_lines[-1].table != parent
    is_table = isinstance(value, dict) or (_are_tables(value) and len(path) == 1)
    if isinstance(path[-1], int) or (is_table and not is_dotted and _has_header(path)):
        new = _write_table(path, value)
    elif own_lines or not parent:
        last = own_lines[-1] if own_lines else None
        line = f"{write_key(path[len(last.table) if last else 0 :])} = {write_value(value)}\n"
        return (
            "".join(x.text + line if x is last else x.text for x in statements)
            if last
            else line + text
        )
    else:
        new = f"\n[{write_key(parent)}]\n{write_key(path[-1:])} = {write_value(value)}\n"
    end = _end_of_table(statements, family, parent)
    lines = [x.text for x in statements]
    return "".join([*lines[:end], new, *lines[end:]])


def _end_of_table(statements: list[Statement], family: list[Statement], parent: KeyPath) -> int:
    """Find where a header can go that belongs to `parent`, and takes no other table's keys."""
    if not parent or not family:
        return len(statements)
    end = next(i for i, x in enumerate(statements) if x is family[-1]) + 1
    for place, statement in enumerate(statements[end:], end):
        if statement.is_header:
            break
        if statement.key or (place == end and statement.text.strip()):
            end = place + 1
    return end


def _has_header(path: KeyPath) -> bool:
    """Tell whether a table is written under a header, as the manual's studies write it."""
    names = [x for x in path if isinstance(x, str)]
    return len(names) <= _DEEPEST_HEADER or names[:-1] == ["scenarios", "stations"]


def _write_table(path: KeyPath, table: Any) -> str:
    """Write a table or a list of tables under headers, with the keys in their order."""
    if isinstance(table, list):
        return "".join(_write_table((*path, place), x) for place, x in enumerate(table))
    names = list(table)
    inner: list[str] = []
    while names and isinstance(table[names[-1]], dict) and _has_header((*path, names[-1])):
        inner.insert(0, names.pop())
    header = f"\n[{write_key(path)}]\n" if names or not inner else ""
    if isinstance(path[-1], int):
        header = f"\n[[{write_key(path)}]]\n"
    lines = [f"{write_key([x])} = {write_value(table[x])}\n" for x in names]
    return "".join([header, *lines, *(_write_table((*path, x), table[x]) for x in inner)])
